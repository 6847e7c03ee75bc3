#include "daemon/cli/gateway.h"

#include <malloc.h>

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>
#include <mutex>
#include <utility>

#include "daemon/cli/outlets.h"
#include "daemon/cli/running_plant.h"
#include "daemon/control/control_server.h"
#include "daemon/host/log.h"
#include "daemon/host/quiet_thread.h"
#include "daemon/host/service_manager.h"
#include "daemon/settings/load.h"
#include "daemon/store/store.h"

namespace multidrop::cli {
namespace {

namespace asio = boost::asio;
using ErrorCode = boost::system::error_code;

// A stop has three seconds: these, then 1.5 s for the broker and the rest for the store.
constexpr Duration buses_stop_within = 600ms;
constexpr Duration buses_reload_within = 5s;
constexpr Duration status_period = 2s;

/// Lets a thread that the exit does not wait for post to the loop only while there is one.
struct Mailbox {
  std::mutex mutex;
  EventLoop* loop = nullptr;
};

class Gateway {
 public:
  Gateway(std::filesystem::path config, Settings settings)
      : config_(std::move(config)),
        store_(loop_, settings.state_dir, settings.spool_size),
        plant_(
            loop_, [this](const std::string& station) -> Account& { return store_.account(station); },
            outlets_),
        control_(loop_, settings.state_dir / "control.sock", plant_) {
    mailbox_->loop = &loop_;
    if (settings.http) outlets_.web = make_web_server(settings);
    apply(std::move(settings));
  }

  ~Gateway() {
    outlets_.mqtt.reset();
    outlets_.web.reset();
    const std::scoped_lock lock(mailbox_->mutex);
    mailbox_->loop = nullptr;
  }

  void run() {
    await_signal();
    report_health();
    service_manager::ready();
    loop_.run();
  }

 private:
  enum class Phase { running, reloading, stopping };

  void await_signal() {
    signals_.async_wait([this](const ErrorCode& cancelled, int signal) {
      if (cancelled) return;
      signal == SIGHUP ? reload() : stop();
      await_signal();
    });
  }

  void stop() {
    if (std::exchange(phase_, Phase::stopping) == Phase::stopping) return;
    log::info("stopping");
    service_manager::stopping();
    plant_.wind_down({});
    when_wound_down(Moment::now().steady + buses_stop_within, [this] {
      plant_.close_wound_down();
      stop_mqtt([this] { loop_.stop(); });
    });
  }

  /// The file is read on a thread of its own, so that a slow disk or a large plant delays no bus.
  void reload() {
    reload_again_ = phase_ == Phase::reloading;
    if (phase_ != Phase::running) return;
    phase_ = Phase::reloading;
    service_manager::reloading();
    start_quiet_thread("reload", [this, mailbox = mailbox_, config = config_] {
      LoadedSettings loaded = load_settings(config);
      const std::scoped_lock lock(mailbox->mutex);
      if (mailbox->loop == nullptr) return;
      asio::post(*mailbox->loop,
                 [this, loaded = std::move(loaded)]() mutable { take_over(std::move(loaded)); });
    });
  }

  void take_over(LoadedSettings loaded) {
    if (phase_ != Phase::reloading) return;
    for (const std::string& warning : loaded.warnings) log::warning("{}", warning);
    for (const std::string& error : loaded.errors) log::error("{}", error);
    if (!loaded.settings) {
      log::error("{} was not reloaded; nothing has changed", config_.string());
      end_reload();
      return;
    }
    if (loaded.settings->state_dir != settings_.state_dir) {
      log::warning("state_dir stays {} until the next start", settings_.state_dir.string());
      loaded.settings->state_dir = settings_.state_dir;
    }
    next_ = std::move(*loaded.settings);
    plant_.wind_down(next_.buses);
    when_wound_down(Moment::now().steady + buses_reload_within, [this] {
      plant_.close_wound_down();
      if (next_.mqtt == settings_.mqtt && next_.gateway == settings_.gateway) {
        finish_reload();
      } else {
        stop_mqtt([this] { finish_reload(); });
      }
    });
  }

  void finish_reload() {
    if (phase_ != Phase::reloading) return;
    if (next_.http != settings_.http || next_.gateway != settings_.gateway) {
      outlets_.web.reset();
      try {
        if (next_.http) outlets_.web = make_web_server(next_);
      } catch (const std::runtime_error& failure) {
        log::error("{}", failure.what());
        next_.http.reset();
      }
    }
    apply(std::exchange(next_, {}));
    log::info("reloaded {}", config_.string());
    end_reload();
  }

  void end_reload() {
    phase_ = Phase::running;
    service_manager::ready();
    if (reload_again_) reload();
  }

  void apply(Settings settings) {
    store_.set_spool_size(settings.spool_size);
    if (!outlets_.mqtt) outlets_.mqtt = std::make_unique<MqttOutlet>(loop_, settings, store_, plant_);
    plant_.become(std::exchange(settings.buses, {}), outlets_.web != nullptr);
    settings_ = std::move(settings);
    outlets_.mqtt->plant_changed();
    if (outlets_.web) outlets_.web->plant_changed();
    // Reading a large config takes more memory than running it.
    malloc_trim(0);
  }

  std::unique_ptr<WebServer> make_web_server(const Settings& settings) {
    return std::make_unique<WebServer>(loop_, settings, plant_, [this] {
      return GatewayStatus{broker_connected(), store_.stats()};
    });
  }

  /// A stop that comes during a reload's stop of the outlet takes that one over.
  void stop_mqtt(std::function<void()> then) {
    if (std::exchange(after_mqtt_, std::move(then))) return;
    outlets_.mqtt->stop([this] {
      const auto next = std::exchange(after_mqtt_, nullptr);
      if (phase_ == Phase::reloading) outlets_.mqtt.reset();
      next();
    });
  }

  void when_wound_down(Instant deadline, std::function<void()> then) {
    const bool done = plant_.wound_down() || Moment::now().steady >= deadline;
    wind_down_timer_.expires_after(done ? 0ms : 5ms);
    wind_down_timer_.async_wait(
        [this, deadline, done, phase = phase_, then = std::move(then)](const ErrorCode&) {
          if (phase == phase_) done ? then() : when_wound_down(deadline, then);
        });
  }

  bool broker_connected() const { return outlets_.mqtt && outlets_.mqtt->connected(); }

  void report_health() {
    int stations = 0;
    int online = 0;
    for (const BusView* bus : plant_.buses()) {
      for (const StationView* station : bus->stations()) {
        ++stations;
        if (station->availability() == Availability::online) ++online;
      }
    }
    service_manager::status(fmt::format("{} of {} stations online; broker {}", online, stations,
                                        broker_connected() ? "connected" : "not connected"));
    service_manager::feed_watchdog();
    health_timer_.expires_after(
        std::min(status_period, service_manager::watchdog_interval().value_or(status_period)));
    health_timer_.async_wait([this](const ErrorCode& cancelled) {
      if (!cancelled) report_health();
    });
  }

  EventLoop loop_{1};
  asio::signal_set signals_{loop_, SIGTERM, SIGINT, SIGHUP};
  asio::steady_timer wind_down_timer_{loop_};
  asio::steady_timer health_timer_{loop_};
  std::shared_ptr<Mailbox> mailbox_ = std::make_shared<Mailbox>();

  std::filesystem::path config_;
  Settings settings_;  ///< Without the buses, which hold their own.
  Settings next_;
  Phase phase_ = Phase::running;
  bool reload_again_ = false;
  std::function<void()> after_mqtt_;

  Store store_;
  Outlets outlets_;
  RunningPlant plant_;
  ControlServer control_;
};

}  // namespace

void run_gateway(const std::filesystem::path& config, Settings settings) {
  log::info("multidrop {} starting as gateway {}", MULTIDROP_VERSION, settings.gateway);
  Gateway(config, std::move(settings)).run();
}

}  // namespace multidrop::cli
