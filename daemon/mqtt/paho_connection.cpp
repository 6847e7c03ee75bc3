#include "daemon/mqtt/paho_connection.h"

#include <fmt/core.h>
#include <mqtt/async_client.h>
#include <openssl/crypto.h>

#include <algorithm>
#include <condition_variable>
#include <cstdlib>
#include <mutex>

#include "daemon/host/quiet_thread.h"
#include "daemon/mqtt/broker_socket.h"
#include "daemon/mqtt/command_payload.h"
#include "daemon/mqtt/failure_causes.h"
#include "daemon/mqtt/topics.h"
#include "daemon/mqtt/window.h"

namespace multidrop {
namespace {

constexpr Duration tcp_patience = 4s;
/// For TLS, login and subscriptions over a slow link.
constexpr Duration login_patience = 20s;
constexpr auto glance = 50ms;
constexpr int subscription_refused = 0x80;

/// Paho would send even a connection to localhost through the web proxy that these name. They are removed
/// before `main`, while there is one thread.
// NOLINTNEXTLINE(concurrency-mt-unsafe)
[[maybe_unused]] const int proxies_removed = unsetenv("http_proxy") + unsetenv("https_proxy");

/// Paho's threads and tables are shared by all its clients, and do not survive one client starting while
/// another ends.
std::mutex one_client_at_a_time;

/// Paho tells why TLS failed only in its trace, which has one receiver for the whole process. Its handler for
/// TLS errors is no help: it is called through a pointer to options that may be gone by then.
class TlsClues {
 public:
  static TlsClues& instance() {
    // Never destroyed: Paho's threads may outlive `main`.
    static auto* const clues = new TlsClues;
    return *clues;
  }

  void listen() {
    take();
    MQTTAsync_setTraceCallback([](MQTTASYNC_TRACE_LEVELS /*level*/, char* line) {
      if (is_tls_clue(line)) instance().add(line);
    });
    MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_MINIMUM);
  }

  /// Left at its default level, Paho formats a line for each packet even when nobody listens.
  static void stop_listening() { MQTTAsync_setTraceLevel(MQTTASYNC_TRACE_ERROR); }

  void add(const std::string& line) {
    const std::lock_guard lock(mutex_);
    text_ += line + '\n';
  }

  std::string take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(text_, {});
  }

 private:
  std::mutex mutex_;
  std::string text_;
};

mqtt::ssl_options tls_options(const TlsSettings& tls) {
  mqtt::ssl_options options;
  if (!tls.ca_file.empty()) options.set_trust_store(tls.ca_file);
  if (!tls.cert_file.empty()) options.set_key_store(tls.cert_file);
  if (!tls.key_file.empty()) options.set_private_key(tls.key_file);
  options.set_enable_server_cert_auth(true);
  options.set_verify(true);  // Without this, any name would do.
  // With no passphrase at all, OpenSSL would ask the terminal for one.
  options.set_private_key_password("none");
  return options;
}

mqtt::connect_options login_options(const MqttSettings& settings) {
  mqtt::connect_options options;
  options.set_mqtt_version(MQTTVERSION_3_1_1);
  options.set_clean_session(true);
  options.set_keep_alive_interval(std::chrono::ceil<std::chrono::seconds>(settings.keepalive));
  options.set_will(mqtt::will_options(status_topic(settings), std::string("offline"), 1, true));
  if (!settings.username.empty()) options.set_user_name(settings.username);
  if (!settings.password.empty()) options.set_password(settings.password);
  if (settings.tls) options.set_ssl(tls_options(*settings.tls));
  return options;
}

void* to_context(Ticket ticket) {
  return reinterpret_cast<void*>(ticket);  // NOLINT(performance-no-int-to-ptr): Paho only hands it back.
}

}  // namespace

/// What the event loop, the connection's thread and Paho's threads share.
class PahoConnection::Line : public mqtt::iaction_listener {
 public:
  Line(MqttSettings settings, std::function<void()> on_news)
      : mailbox(std::move(on_news)), settings_(std::move(settings)) {}

  /// The connection's thread.
  void run() {
    std::unique_lock turn(one_client_at_a_time, std::defer_lock);
    try {
      socket_.emplace(settings_.broker);
      turn.lock();
      log_in();
      const std::string refusal = subscribe();
      mailbox.tell([&](News& news) { news.connected = refusal; });
    } catch (const std::exception& error) {
      mailbox.fail(error.what());
    }
    hang_up(await_parting());
    mailbox.tell([](News& news) { news.closed = true; });
  }

  void send(std::vector<Handover::Request>& batch) {
    if (handover_.add(batch)) hand_over(*client_);
  }

  void acknowledge_now() {
    if (socket_) socket_->acknowledge_now();
  }

  /// Hands the client and the socket back to the connection's thread.
  void part(Parting parting) {
    const std::lock_guard lock(mutex_);
    parting_ = parting_.value_or(parting);
    parted_.notify_all();
  }

  Mailbox mailbox;

 private:
  void log_in() {
    if (is_parting()) throw std::runtime_error("stopped");
    // Paho's threads may outlive `main`, so OpenSSL must not take itself apart at exit.
    OPENSSL_init_crypto(OPENSSL_INIT_NO_ATEXIT, nullptr);
    // Room for a full window and its probes, so that Paho never refuses a message.
    client_ = std::make_unique<mqtt::async_client>(broker_url(settings_), settings_.client_id,
                                                   static_cast<int>(2 * Window::most_sent));
    client_->set_connection_lost_handler([this](const std::string&) { mailbox.fail(closed_cause); });
    client_->set_message_callback([this](const mqtt::const_message_ptr& message) {
      // One byte too many is enough to show that a payload is too long.
      mailbox.deliver({message->get_topic(), message->get_payload().substr(0, longest_command + 1),
                       message->get_qos(), message->is_retained()});
    });
    if (settings_.tls) TlsClues::instance().listen();
    started_ = std::chrono::steady_clock::now();
    try {
      await(*client_->connect(login_options(settings_)));
    } catch (const mqtt::exception& error) {
      throw std::runtime_error(
          explain_failure(settings_, error.get_return_code(), TlsClues::instance().take()));
    }
    TlsClues::stop_listening();
    if (socket_) socket_->find();
  }

  std::string subscribe() {
    std::string refused;
    for (const std::string& filter : subscriptions(settings_)) {
      try {
        await(*client_->subscribe(filter, 1));
      } catch (const mqtt::exception& error) {
        if (error.get_return_code() != subscription_refused) throw std::runtime_error(closed_cause);
        refused += (refused.empty() ? "" : ", ") + filter;
      }
    }
    if (refused.empty()) return {};
    return fmt::format(
        "the broker refused the subscription to {}, so nothing sent there is heard; see its ACL", refused);
  }

  void await(mqtt::token& token) {
    while (!token.wait_for(glance)) {
      if (is_parting()) throw std::runtime_error("stopped");
      const Duration waited = std::chrono::steady_clock::now() - started_;
      if (waited >= login_patience)
        throw std::runtime_error("the broker accepts the connection but does not answer");
      if (waited >= tcp_patience && socket_ && !socket_->find())
        throw std::runtime_error("the host does not answer");
    }
  }

  bool is_parting() {
    const std::lock_guard lock(mutex_);
    return parting_.has_value();
  }

  Parting await_parting() {
    std::unique_lock lock(mutex_);
    parted_.wait(lock, [this] { return parting_.has_value(); });
    return parting_.value_or(Parting::abrupt);
  }

  void hang_up(Parting parting) {
    if (!client_ || !socket_) return;
    if (parting == Parting::abrupt && socket_->find()) socket_->cut();
    if (parting == Parting::polite) disconnect();
    socket_->cut();
    client_.reset();
    socket_.reset();
  }

  void disconnect() try { client_->disconnect()->wait_for(4 * glance); } catch (const mqtt::exception&) {
    // The link has gone already, and the will says the same as we did.
  }

  /// Paho's sender calls back when it has written a QoS 0 message, and hands itself the next from there. A
  /// batch then costs one wake-up and two packets, and the event loop does not compete for Paho's locks.
  void hand_over(mqtt::iasync_client& client) try {
    while (std::optional<Handover::Request> request = handover_.take()) {
      std::optional<Message>& message = request->message;
      const bool calls_back = message && message->qos == 0;
      if (socket_) socket_->cork(calls_back && request->more_follow);
      if (message) {
        client.publish(mqtt::make_message(std::move(message->topic), std::move(message->payload),
                                          message->qos, message->retained),
                       calls_back ? nullptr : to_context(request->ticket), *this);
      } else {
        // Paho cannot ping on demand, but a broker also acknowledges the end of a subscription that never
        // was.
        client.unsubscribe(stats_topic(settings_), to_context(request->ticket), *this);
      }
      if (calls_back) return;
    }
  } catch (const mqtt::exception& error) {
    mailbox.fail(error.get_return_code() == MQTTASYNC_DISCONNECTED ? closed_cause : error.what());
  }

  void on_success(const mqtt::token& token) override {
    // Not `client_`, which may be on its way out.
    if (token.get_user_context() == nullptr) return hand_over(*token.get_client());
    const auto ticket = reinterpret_cast<Ticket>(token.get_user_context());
    mailbox.tell([ticket](News& news) { news.acknowledged.push_back(ticket); });
  }

  void on_failure(const mqtt::token& /*token*/) override { mailbox.fail(closed_cause); }

  static constexpr const char* closed_cause = "the connection was closed";

  const MqttSettings settings_;
  Instant started_;
  std::optional<BrokerSocket> socket_;
  std::unique_ptr<mqtt::async_client> client_;
  Handover handover_;
  std::mutex mutex_;
  std::condition_variable parted_;
  std::optional<Parting> parting_;
};

PahoConnection::PahoConnection(const MqttSettings& mqtt, std::function<void()> on_news)
    : line_(std::make_shared<Line>(mqtt, std::move(on_news))) {
  start_quiet_thread("mqtt", [line = line_] { line->run(); });
}

PahoConnection::~PahoConnection() {
  line_->mailbox.seal();
  close(Parting::abrupt);
}

void PahoConnection::publish(const Message& message, Ticket ticket) { batch_.push_back({message, ticket}); }

void PahoConnection::probe(Ticket ticket) { batch_.push_back({.ticket = ticket}); }

void PahoConnection::flush() { line_->send(batch_); }

News PahoConnection::collect() {
  News news = line_->mailbox.collect();
  if (!news.acknowledged.empty() && !closing_) line_->acknowledge_now();
  return news;
}

void PahoConnection::close(Parting parting) {
  closing_ = true;
  line_->part(parting);
}

}  // namespace multidrop
