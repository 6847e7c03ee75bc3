#include "daemon/outlets/mqtt/mqtt_outlet.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "base/text.h"
#include "base/timer.h"
#include "daemon/outlets/json/documents.h"
#include "daemon/outlets/mqtt/both_clocks.h"
#include "daemon/outlets/mqtt/broker_link.h"
#include "daemon/outlets/mqtt/command_inbox.h"
#include "daemon/outlets/mqtt/command_payload.h"
#include "daemon/outlets/mqtt/discovery.h"
#include "daemon/outlets/mqtt/outbox.h"
#include "daemon/outlets/mqtt/stale_status.h"
#include "daemon/store/store.h"

namespace multidrop::mqtt {
namespace {

constexpr Duration stats_interval = 10s;

Instant now() { return std::chrono::steady_clock::now(); }

/// Joins the outbox and the inbox to the broker, on the event loop.
class MqttOutlet : public outlets::Outlet, private BrokerLink::Client {
 public:
  MqttOutlet(const config::Config& config, const outlets::OutletContext& context)
      : gateway_(config.gateway),
        mqtt_(config.mqtt),
        store_(context.store),
        plant_(context.plant),
        status_(context.status),
        timer_(context.loop, [this] { on_timer(); }) {
    outbox_.make_stats = [this] {
      return json::stats_json(plant_, status_(), std::chrono::system_clock::now(), false);
    };
  }

  ~MqttOutlet() override {
    release_spool();
    outbox_.on_clock(both_clocks());
    outbox_.on_disconnected();
  }
  MqttOutlet(const MqttOutlet&) = delete;
  MqttOutlet& operator=(const MqttOutlet&) = delete;

  bool can_keep(const config::Config& reloaded) const override {
    return reloaded.mqtt == mqtt_ && reloaded.gateway == gateway_;
  }

  void on_plant_changed() override {
    if (!stopping_ && !std::exchange(started_, true)) {
      watch_spool([this] { timer_.fire_soon(); });
      stats_due_ = now() + stats_interval;
    }
    outbox().retained().on_plant_changed();
    if (link_.filter().retry()) outbox_.retained().resend_all();
    mention_dotted_station();
  }

  void stop(const std::function<void()>& done) override {
    stopping_ = true;
    when_stopped_ = done;
    inbox_.close();
    outbox().begin_shutdown();
    link_.stop(now());
  }

  void add_to(outlets::GatewayStatus& status) const override {
    status.broker_connected = link_.connected();
    if (link_.connected()) status.command_brokers.push_back(link_.broker());
    status.broker = link_.status(now());
    status.broker.status_passed_on = outbox_.status_echo().received();
    status.broker.status_discarded = outbox_.status_echo().overdue();
  }

  void on_availability(const station::StationView& station) override {
    outbox().retained().mark_dirty(station.name(), RetainedTopics::availability);
  }

  void on_meta(const station::StationView& station) override {
    outbox().retained().mark_dirty(station.name(), RetainedTopics::meta | RetainedTopics::discovery);
  }

  void on_state(const station::StationView& station) override {
    const Instant time = now();
    outbox_.on_clock(both_clocks());
    outbox_.add_state(station.name(), json::state_json(station), time);
    const Instant due = outbox_.deadline();
    due <= time ? timer_.fire_soon() : timer_.fire_by(due);
  }

  void on_settings(const station::StationView& station) override {
    outbox().retained().mark_dirty(station.name(), RetainedTopics::settings);
  }

  void on_alarms(const station::StationView& station) override {
    outbox().retained().mark_dirty(station.name(), RetainedTopics::alarms);
  }

  void on_event(const station::StationView& station, const station::Event& event) override {
    outbox_.on_clock(both_clocks());
    outbox().add_event(station.name(), json::event_json(event), now());
  }

  void on_result(const station::StationView& station, const station::Result& result) override {
    outbox().add_result(station.name(), json::result_json(result));
  }

  void on_group_result(const station::GroupResult& result) override {
    outbox().add_result({group_result_topic(mqtt_), json::group_result_json(result)});
  }

 private:
  /// Also schedules a send for when the caller has finished, so that one poll's messages go out together.
  Outbox& outbox() {
    timer_.fire_soon();
    return outbox_;
  }

  void on_timer() {
    if (!started_ && !stopping_) return;
    outbox_.on_clock(both_clocks());
    link_.run(now());
    const Instant time = now();
    if (link_.stopped()) return finish_stopping();
    if (time >= stats_due_) {
      stats_due_ += ((time - stats_due_) / stats_interval + 1) * stats_interval;
      if (link_.connected()) add_stats();
      outbox_.retained().resend_refused();
    }
    outbox_.send_pending(time);
    stale_status_.run(time);
    timer_.fire_by(std::min({outbox_.deadline(), link_.deadline(), stale_status_.deadline(), stats_due_}));
  }

  /// A large plant's can be too large for the broker, and the gateway's own counts matter most then.
  void add_stats() {
    const WallTime time = std::chrono::system_clock::now();
    Message stats{stats_topic(mqtt_), json::stats_json(plant_, status_(), time)};
    if (!link_.filter().fits(stats)) stats.payload = outbox_.make_stats();
    outbox_.add_stats(std::move(stats.payload));
  }

  ConnectionOptions connection_options() override {
    return {.mqtt = mqtt_,
            .will = offline_message(mqtt_),
            .subscriptions = subscriptions(mqtt_),
            // One extra byte is enough to show that a command is too long.
            .max_payload = (mqtt_.group_writes ? max_group_command : max_command) + 1};
  }

  void on_connected(Window& window) override {
    outbox_.on_connected(window, now());
    stale_status_.on_connected(link_.broker());
  }

  void on_message(const Message& delivered) override {
    Message message = delivered;
    restore_prefix(mqtt_, message.topic);
    if (message.topic == status_topic(mqtt_)) return outbox_.on_status_received(message);
    if (message.topic != home_assistant_status_topic) return inbox_.receive(message, link_.broker());
    if (message.payload == "online") outbox_.retained().on_home_assistant_started();
  }

  void on_messages_dropped(std::size_t count) override { inbox_.on_messages_dropped(count); }

  void on_disconnected() override {
    outbox_.on_disconnected();
    stale_status_.on_failed(link_.broker(), now());
  }

  bool has_said_goodbye() const override { return outbox_.offline_acknowledged(); }

  /// Nothing that a broker sends tells RabbitMQ from the others.
  void mention_dotted_station() {
    for (const bus::BusView* bus : plant_.buses()) {
      for (const config::StationConfig& station : bus->config().stations) {
        if (!station.name.contains('.') || std::exchange(mentioned_dot_, true)) continue;
        log::info(R"(mqtt: station {} has a "." in its name; RabbitMQ takes that for a "/", and delivers no )"
                  "command to such a station",
                  in_quotes(station.name));
      }
    }
  }

  /// Clears the spool's callback only once, because the next outlet may set its own before this one is
  /// destroyed.
  void release_spool() {
    if (std::exchange(started_, false)) watch_spool(nullptr);
  }

  void watch_spool(const std::function<void()>& on_readable) {
    auto& callbacks = store_.mqtt_state().spool.on_readable;
    callbacks.events = callbacks.states = on_readable;
  }

  void finish_stopping() {
    release_spool();
    // `done` may destroy this outlet.
    if (const auto done = std::exchange(when_stopped_, nullptr)) done();
  }

  const std::string gateway_;
  const config::MqttConfig mqtt_;
  store::Store& store_;
  bus::Plant& plant_;
  const std::function<outlets::GatewayStatus()> status_;
  Timer timer_;
  Outbox outbox_{mqtt_, plant_, store_.mqtt_state()};
  CommandInbox inbox_{mqtt_, plant_, [this](Message result) { outbox().add_result(std::move(result)); }};
  BrokerLink link_{"mqtt", mqtt_, *this,
                   [this](std::string_view topic) { return topic_family(mqtt_, topic); },
                   [this] { timer_.fire_soon(); }};
  StaleStatus stale_status_{mqtt_, [this] { timer_.fire_soon(); }};
  bool started_ = false;
  bool stopping_ = false;
  std::function<void()> when_stopped_;
  bool mentioned_dot_ = false;
  Instant stats_due_ = never;
};

}  // namespace

std::unique_ptr<outlets::Outlet> make_outlet(const config::Config& config,
                                             const outlets::OutletContext& context) {
  if (!config.mqtt.plain_topics) return nullptr;
  return std::make_unique<MqttOutlet>(config, context);
}

}  // namespace multidrop::mqtt
