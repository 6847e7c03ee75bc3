#include "daemon/mqtt/mqtt_outlet.h"

#include <algorithm>
#include <utility>

#include "daemon/host/alarm_clock.h"
#include "daemon/host/log.h"
#include "daemon/mqtt/command_payload.h"
#include "daemon/mqtt/discovery.h"
#include "daemon/mqtt/outbox.h"
#include "daemon/mqtt/paho_connection.h"
#include "daemon/mqtt/redial.h"
#include "daemon/report/documents.h"
#include "daemon/store/store.h"

namespace multidrop {
namespace {

constexpr Duration stats_interval = 10s;
constexpr Duration farewell_patience = 1s;
constexpr Duration stop_patience = 1400ms;
constexpr Duration complaint_interval = 1min;

Instant now() { return std::chrono::steady_clock::now(); }

}  // namespace

/// Joins the outbox to one connection after another, and to the event loop.
class MqttOutlet::Session {
 public:
  Session(EventLoop& loop, MqttSettings mqtt, Store& store, Plant& plant)
      : mqtt_(std::move(mqtt)), store_(store), plant_(plant), alarm_(loop, [this] { attend(); }) {}

  ~Session() {
    release_spool();
    outbox_.on_disconnected();
  }

  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;

  /// What is added is sent once the caller has finished, so that one poll's messages go out together.
  Outbox& outbox() {
    alarm_.ring();
    return outbox_;
  }

  void add_state(const StationView& station) {
    const Instant time = now();
    outbox_.add_state(station.name(), snapshot_json(station.state()), time);
    const Instant due = outbox_.deadline();
    due <= time ? alarm_.ring() : alarm_.ring_by(due);
  }

  bool connected() const { return connected_; }

  void start() {
    if (stopping_ || std::exchange(started_, true)) return;
    store_.archive().spool.on_readable = [this] { alarm_.ring(); };
    stats_due_ = now() + stats_interval;
  }

  void stop(std::function<void()> done) {
    stopping_ = {now(), std::move(done)};
    outbox().say_farewell();
  }

 private:
  struct Stopping {
    Instant since;
    std::function<void()> done;
    bool hung_up = false;
  };

  void attend() {
    if (connection_) take_news(connection_->collect());
    const Instant time = now();
    if (outbox_.stalled(time)) fail("the broker has stopped answering");
    if (time >= stats_due_) {
      stats_due_ += ((time - stats_due_) / stats_interval + 1) * stats_interval;
      if (connected_) outbox_.add_stats(stats_json(plant_, store_.stats(), std::chrono::system_clock::now()));
    }
    outbox_.pump(time);
    if (stopping_) return wind_down(*stopping_, time);
    if (time >= next_attempt()) {
      redial_.on_attempt(time);
      connection_ = std::make_unique<PahoConnection>(mqtt_, [this] { alarm_.ring(); });
    }
    alarm_.ring_by(std::min({outbox_.deadline(), stats_due_, next_attempt()}));
  }

  Instant next_attempt() const { return started_ && !connection_ ? redial_.next_attempt() : never; }

  void take_news(const News& news) {
    if (stopping_ && stopping_->hung_up) {
      if (news.closed) connection_.reset();
      return;
    }
    if (news.connected) {
      connected_ = true;
      redial_.on_connected(now(), *news.connected);
      outbox_.on_connected(*connection_, now());
    }
    for (const Message& message : news.messages) receive(message);
    if (news.messages_dropped > 0 && may_complain()) {
      log::warning("mqtt: commands arrive faster than they can be read; dropped {} unanswered",
                   news.messages_dropped);
    }
    for (const Ticket ticket : news.acknowledged) outbox_.on_acknowledged(ticket, now());
    if (news.failed) fail(*news.failed);
  }

  void receive(const Message& message) {
    if (message.topic == status_topic(mqtt_)) return outbox_.on_status_heard(message);
    if (message.topic == home_assistant_status_topic) {
      if (message.payload == "online") outbox_.retained().on_home_assistant_started();
      return;
    }
    const std::optional<CommandTopic> topic = parse_command_topic(mqtt_, message.topic);
    if (!topic) return;
    Command command = read_command(*topic, message, mqtt_.require_expires);
    if (stopping_ && !command.objection)
      command.objection = {"stopping", "the gateway is leaving the broker"};
    if (!plant_.submit(topic->station, std::move(command)) && may_complain()) {
      log::warning(R"(mqtt: ignoring a command for "{}", which is no station here)", topic->station);
    }
  }

  bool may_complain() {
    if (now() < complain_after_) return false;
    complain_after_ = now() + complaint_interval;
    return true;
  }

  void fail(const std::string& cause) {
    connected_ = false;
    outbox_.on_disconnected();
    if (stopping_) return;
    redial_.on_failed(now(), cause);
    connection_.reset();
  }

  /// The next outlet may start before this one is destroyed.
  void release_spool() {
    if (std::exchange(started_, false)) store_.archive().spool.on_readable = nullptr;
  }

  void wind_down(Stopping& stopping, Instant time) {
    const bool heard = outbox_.farewell_received();
    if (!stopping.hung_up) {
      const Instant give_up = stopping.since + farewell_patience;
      if (connected_ && !heard && time < give_up)
        return alarm_.ring_by(std::min(outbox_.deadline(), give_up));
      stopping.hung_up = true;
      connected_ = false;
      outbox_.on_disconnected();
      if (connection_)
        connection_->close(heard ? PahoConnection::Parting::polite : PahoConnection::Parting::abrupt);
    }
    const Instant give_up = stopping.since + stop_patience;
    if (connection_ && time < give_up) return alarm_.ring_by(give_up);
    connection_.reset();
    release_spool();
    // This may destroy us.
    if (const auto done = std::exchange(stopping.done, nullptr)) done();
  }

  const MqttSettings mqtt_;
  Store& store_;
  Plant& plant_;
  AlarmClock alarm_;
  Outbox outbox_{mqtt_, plant_, store_.archive()};
  Redial redial_{mqtt_};
  std::unique_ptr<PahoConnection> connection_;
  bool started_ = false;
  bool connected_ = false;
  std::optional<Stopping> stopping_;
  Instant stats_due_ = never;
  Instant complain_after_ = Instant::min();
};

MqttOutlet::MqttOutlet(EventLoop& loop, const Settings& settings, Store& store, Plant& plant)
    : session_(std::make_unique<Session>(loop, settings.mqtt, store, plant)) {}

MqttOutlet::~MqttOutlet() = default;

void MqttOutlet::plant_changed() {
  session_->start();
  session_->outbox().retained().plant_changed();
}

bool MqttOutlet::connected() const { return session_->connected(); }

void MqttOutlet::stop(std::function<void()> done) { session_->stop(std::move(done)); }

void MqttOutlet::on_availability(const StationView& station) {
  session_->outbox().retained().outdate(station.name(), RetainedTopics::availability);
}

void MqttOutlet::on_meta(const StationView& station) {
  session_->outbox().retained().outdate(station.name(), RetainedTopics::meta | RetainedTopics::discovery);
}

void MqttOutlet::on_state(const StationView& station) { session_->add_state(station); }

void MqttOutlet::on_settings(const StationView& station) {
  session_->outbox().retained().outdate(station.name(), RetainedTopics::settings);
}

void MqttOutlet::on_alarms(const StationView& station) {
  session_->outbox().retained().outdate(station.name(), RetainedTopics::alarms);
}

void MqttOutlet::on_event(const StationView& station, const Event& event) {
  session_->outbox().add_event(station.name(), event_json(event), now());
}

void MqttOutlet::on_result(const StationView& station, const Result& result) {
  session_->outbox().add_result(station.name(), result_json(result));
}

}  // namespace multidrop
