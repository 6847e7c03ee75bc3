#include <fmt/core.h>

#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/post.hpp>
#include <cstdlib>
#include <mutex>

#include "base/detached_thread.h"
#include "daemon/outlets/mqtt/connection.h"
#include "daemon/outlets/mqtt/paho/conversions.h"
#include "daemon/outlets/mqtt/paho/event_queue.h"
#include "daemon/outlets/mqtt/paho/failure_causes.h"
#include "daemon/outlets/mqtt/paho/sender_watch.h"
#include "daemon/outlets/mqtt/paho/tunnel.h"

namespace multidrop::mqtt::paho {
namespace {

/// For the addresses, TLS, the login and the subscriptions, over a slow link.
constexpr Duration login_timeout = 20s;
/// Room for all that the owner has in flight, so that Paho never refuses a message.
constexpr int max_buffered = 4096;
constexpr int first_refusal_code = 0x80;

/// Paho would send even a connection to localhost through the web proxy that these variables name. They are
/// removed before `main`, while there is only one thread.
// NOLINTNEXTLINE(concurrency-mt-unsafe)
[[maybe_unused]] const int proxies_removed = unsetenv("http_proxy") + unsetenv("https_proxy");

/// Paho's threads and tables are shared by its clients, and do not survive one starting while the last ends.
std::mutex starting_or_ending;

void set_up_paho() {
  // Paho would load all of OpenSSL, which takes 1.7 MB, though it never uses TLS here.
  MQTTAsync_init_options options = MQTTAsync_init_options_initializer;
  options.do_openssl_init = 0;
  MQTTAsync_global_init(&options);
  // Left at its default level, Paho formats a line for each packet even when nobody listens.
  MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_ERROR);
}

void* to_context(MessageId id) {
  return reinterpret_cast<void*>(id);  // NOLINT(performance-no-int-to-ptr): Paho only hands it back.
}

/// The MQTT 5 reason code of a failed request, or else what 3.1.1 or Paho gives in its place.
int code_of(const ::mqtt::token& token) {
  const int reason = token.get_reason_code();
  return reason >= first_refusal_code && reason < 0xFF ? reason : token.get_return_code();
}

/// The state shared by the connection's owner, the connection's thread and Paho's threads. Paho's only add
/// events or post to the connection's loop.
class Session : public ::mqtt::iaction_listener, public Tunnel::Listener {
 public:
  Session(ConnectionOptions options, std::function<void()> on_events)
      : event_queue(std::move(on_events)), options_(std::move(options)) {}

  /// The body of the connection's thread, which makes every call that can block. It is never joined.
  void run() {
    try {
      tunnel_.emplace(loop_,
                      transport::make_stream(loop_, options_.mqtt.brokers.at(options_.broker),
                                             options_.mqtt.tls.value_or(config::TlsConfig{})),
                      bypass_, *this);
      tunnel_->open(options_.shuffle_addresses);
      login_timer_.expires_after(login_timeout);
      login_timer_.async_wait([this](const boost::system::error_code& cancelled) {
        if (cancelled) return;
        event_queue.set_subscribing_to({});
        fail("the broker accepts the connection but does not answer");
      });
    } catch (const std::exception& error) {
      fail(error.what());
    }
    loop_.run();
    if (client_) {
      const std::lock_guard lock(starting_or_ending);
      // Its properties are on Paho's own heap, which ends with the last client.
      login_.reset();
      client_.reset();
    }
    event_queue.update([](Events& events) { events.closed = true; });
  }

  void publish(const Message& message, MessageId id) try {
    if (message.qos == 0 && !message.correlation_data) {
      const bool is_version_5 = options_.mqtt.version == config::MqttVersion::v5;
      return append_publish(batch_.bytes, message.topic, message.payload, message.retained, is_version_5);
    }
    bypass_.add(std::exchange(batch_, {}));
    give_to_paho(message, id);
  } catch (const ::mqtt::exception& error) {
    fail_on(error);
  }

  /// Paho cannot ping on demand.
  void probe(MessageId id) {
    add_probe(id);
    batch_.bytes += ping_request;
    ++batch_.pings;
  }

  void flush() {
    if (batch_.bytes.empty()) return;
    bypass_.add(std::exchange(batch_, {}));
    boost::asio::post(loop_, [this] {
      if (tunnel_) tunnel_->send_bypassed();
    });
  }

  /// After this, only the connection's thread may use the client.
  void request_close(CloseMode mode) {
    boost::asio::post(loop_, [this, mode] {
      const bool with_will = options_.keep_will && options_.mqtt.version == config::MqttVersion::v5;
      const std::string_view disconnect = with_will ? "\xE0\x01\x04" : std::string_view{"\xE0\x00", 2};
      end(mode == CloseMode::graceful ? disconnect : "");
      until_closed_.reset();
    });
  }

  EventQueue event_queue;

 private:
  void on_open(const std::string& url, const std::string& token) override try {
    const std::lock_guard lock(starting_or_ending);
    static std::once_flag once;
    std::call_once(once, set_up_paho);
    client_ = std::make_unique<::mqtt::async_client>(
        url, token + options_.mqtt.client_id,
        ::mqtt::create_options(protocol_level(options_.mqtt), max_buffered));
    client_->set_connection_lost_handler([this](const std::string&) { fail(transport::Stream::closed); });
    client_->set_disconnected_handler([this](const ::mqtt::properties&, ::mqtt::ReasonCode code) {
      fail("the broker ended the session: " + reason_text(code), code);
    });
    client_->set_message_callback([this](const ::mqtt::const_message_ptr& message) {
      event_queue.add_message(from_paho(*message, options_.max_payload));
    });
    login_ = client_->connect(login_options(options_), nullptr, *this);
  } catch (const ::mqtt::exception& error) {
    fail(error.what());
  }

  /// Runs when the login is complete, and again as each subscription is answered.
  void subscribe_next() try {
    if (ended_) return;
    if (subscribed_ < options_.subscriptions.size()) {
      const std::string& filter = options_.subscriptions[subscribed_++];
      event_queue.set_subscribing_to(filter);
      const bool retain_as_published = !options_.will || filter != options_.will->topic;
      client_->subscribe(filter, options_.subscription_qos, nullptr, *this,
                         ::mqtt::subscribe_options(false, retain_as_published));
      return;
    }
    login_timer_.cancel();
    event_queue.set_subscribing_to({});
    const Limits limits = announced_limits(login_->get_connect_response().get_properties());
    event_queue.update([&](Events& events) {
      events.connected = true;
      events.limits = limits;
      if (refused_filters_.empty()) return;
      events.subscription_error = fmt::format(
          "the broker refused the subscription to {}, so nothing sent there is heard; see its ACL",
          refused_filters_);
    });
  } catch (const ::mqtt::exception& error) {
    fail_on(error);
  }

  void on_success(const ::mqtt::token& token) override {
    if (const auto id = reinterpret_cast<MessageId>(token.get_user_context())) return acknowledge(id);
    boost::asio::post(loop_, [this] { subscribe_next(); });
  }

  void on_failure(const ::mqtt::token& token) override {
    const int code = code_of(token);
    const auto id = reinterpret_cast<MessageId>(token.get_user_context());
    if (token.get_type() == ::mqtt::token::Type::CONNECT) return fail(explain_login(options_, code), code);
    if (code < first_refusal_code) return fail(transport::Stream::closed);
    if (id == 0) {
      boost::asio::post(loop_, [this] {
        refused_filters_ += (refused_filters_.empty() ? "" : ", ") + options_.subscriptions[subscribed_ - 1];
        subscribe_next();
      });
    } else {
      const Rejection rejection{id, reason_text(code), static_cast<ReasonCode>(code), is_lasting(code)};
      event_queue.update([&](Events& events) { events.rejected.push_back(rejection); });
    }
  }

  void give_to_paho(Message message, MessageId id) {
    bypass_.on_given_to_paho();
    sender_watch_.on_given(1);
    if (message.qos == 0) {
      client_->publish(to_paho(std::move(message)));
    } else {
      client_->publish(to_paho(std::move(message)), to_context(id), *this);
    }
  }

  void acknowledge(MessageId id) {
    event_queue.update([id](Events& events) { events.acknowledged.push_back(id); });
  }

  void add_probe(MessageId id) {
    const std::lock_guard lock(probes_mutex_);
    probes_.push_back(id);
  }

  void on_probe_answered() override {
    const std::lock_guard lock(probes_mutex_);
    acknowledge(probes_.front());
    probes_.pop_front();
  }

  void on_login_sent() override {
    event_queue.update([](Events& events) { events.login_sent = true; });
  }
  void on_written(std::size_t messages) override { sender_watch_.on_written(messages); }
  void on_failed(const std::string& cause) override { fail(cause); }

  void wake_sender() try {
    client_->publish(::mqtt::make_message(Tunnel::wake_topic, ""));
  } catch (const ::mqtt::exception& error) {
    fail_on(error);
  }

  void fail_on(const ::mqtt::exception& error) {
    fail(error.get_return_code() == MQTTASYNC_DISCONNECTED ? transport::Stream::closed : error.what());
  }

  void fail(const std::string& cause, int code = 0) {
    event_queue.fail(cause, code >= first_refusal_code ? static_cast<ReasonCode>(code) : ReasonCode::none);
    boost::asio::post(loop_, [this] { end(""); });
  }

  void end(std::string_view last_packet) {
    ended_ = true;
    login_timer_.cancel();
    sender_watch_.stop();
    if (tunnel_) tunnel_->close(last_packet);
  }

  const ConnectionOptions options_;
  boost::asio::io_context loop_;
  boost::asio::executor_work_guard<boost::asio::io_context::executor_type> until_closed_{
      loop_.get_executor()};
  boost::asio::steady_timer login_timer_{loop_};
  SenderWatch sender_watch_{loop_, [this] { wake_sender(); }};
  Bypass bypass_;
  Bypass::Packets batch_;  ///< Used by the owner alone.
  std::optional<Tunnel> tunnel_;
  std::unique_ptr<::mqtt::async_client> client_;
  ::mqtt::token_ptr login_;
  std::size_t subscribed_ = 0;
  std::string refused_filters_;
  bool ended_ = false;
  std::mutex probes_mutex_;
  std::deque<MessageId> probes_;
};

class PahoConnection : public Connection {
 public:
  PahoConnection(ConnectionOptions options, std::function<void()> on_events)
      : session_(std::make_shared<Session>(std::move(options), std::move(on_events))) {
    start_detached_thread("mqtt", [session = session_] { session->run(); });
  }

  // NOLINTNEXTLINE(bugprone-exception-escape): only for lack of memory.
  ~PahoConnection() override {
    session_->event_queue.close();
    PahoConnection::close(CloseMode::abrupt);
  }
  PahoConnection(const PahoConnection&) = delete;
  PahoConnection& operator=(const PahoConnection&) = delete;

  void publish(const Message& message, MessageId id) override { session_->publish(message, id); }
  void probe(MessageId id) override { session_->probe(id); }
  void flush() override { session_->flush(); }
  Events take_events() override { return session_->event_queue.take(); }

  void close(CloseMode mode) override {
    if (!std::exchange(closing_, true)) session_->request_close(mode);
  }

 private:
  std::shared_ptr<Session> session_;
  bool closing_ = false;
};

}  // namespace
}  // namespace multidrop::mqtt::paho

namespace multidrop::mqtt {

std::unique_ptr<Connection> make_connection(ConnectionOptions options, std::function<void()> on_events) {
  return std::make_unique<paho::PahoConnection>(std::move(options), std::move(on_events));
}

}  // namespace multidrop::mqtt
