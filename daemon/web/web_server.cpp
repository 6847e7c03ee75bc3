#include "daemon/web/web_server.h"

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <utility>

#include "daemon/web/http_server.h"
#include "daemon/web/site.h"

namespace multidrop {

/// Carries questions from the web thread to the event loop, and copies back. The threads share nothing else.
class WebServer::Parts : public PlantSource {
 public:
  Parts(EventLoop& loop, const Settings& settings, Plant& plant, std::function<GatewayStatus()> status)
      : loop_{loop},
        gateway_{settings.gateway},
        plant_{plant},
        status_{std::move(status)},
        server_{settings.http.value().listen, [this](const HttpRequest& request, Respond respond) {
                  site_.answer(request, Instant::clock::now(), std::move(respond));
                }} {}

  /// Fitted on first use, since the plant may still be under construction when we are.
  Recorder& recorder() {
    if (!std::exchange(fitted_, true)) {
      recorder_.fit(plant_);
      // Stations that were already running will not report again until a value changes.
      for (const auto* bus : plant_.buses()) {
        for (const auto* station : bus->stations()) recorder_.record_state(*station, Instant::clock::now());
      }
    }
    return recorder_;
  }

  void plant_changed() {
    fitted_ = false;
    copier_ = {};
  }

  void copy_plant(std::function<void(PlantCopy)> done) override {
    on_loop([this, done = std::move(done)] {
      if (!copier_.copy_more(plant_)) return copy_plant(done);
      auto copy = std::exchange(copier_, {}).take();
      copy.time = WallTime::clock::now();
      copy.gateway = gateway_;
      copy.status = status_();
      server_.post([done, copy = std::move(copy)]() mutable { done(std::move(copy)); });
    });
  }

  void copy_station(std::string name, std::function<void(std::optional<StationDetail>)> done) override {
    on_loop([this, name = std::move(name), done = std::move(done)] {
      auto copy = copy_detail(plant_, recorder(), name, Instant::clock::now());
      server_.post([done, copy = std::move(copy)]() mutable { done(std::move(copy)); });
    });
  }

 private:
  /// The work is dropped if a reload destroys us first.
  void on_loop(std::function<void()> work) {
    boost::asio::post(loop_, [alive = std::weak_ptr{alive_}, work = std::move(work)] {
      if (!alive.expired()) work();
    });
  }

  EventLoop& loop_;
  const std::shared_ptr<bool> alive_ = std::make_shared<bool>();

  // Used on the event loop.
  std::string gateway_;
  Plant& plant_;
  std::function<GatewayStatus()> status_;
  Recorder recorder_;
  bool fitted_ = false;
  PlantCopier copier_;

  // Used on the web thread, which therefore starts last and stops first.
  Site site_{*this};
  HttpServer server_;
};

WebServer::WebServer(EventLoop& loop, const Settings& settings, Plant& plant,
                     std::function<GatewayStatus()> status)
    : parts_{std::make_unique<Parts>(loop, settings, plant, std::move(status))} {}

WebServer::~WebServer() = default;

void WebServer::plant_changed() { parts_->plant_changed(); }

void WebServer::on_meta(const StationView& station) { parts_->recorder().check_units(station); }

void WebServer::on_state(const StationView& station) {
  parts_->recorder().record_state(station, Instant::clock::now());
}

void WebServer::on_event(const StationView& station, const Event& event) {
  parts_->recorder().record(station, event);
}

void WebServer::on_result(const StationView& station, const Result& result) {
  parts_->recorder().record(station, result);
}

}  // namespace multidrop
