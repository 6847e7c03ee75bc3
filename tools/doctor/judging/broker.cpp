#include <fmt/core.h>

#include "base/text.h"
#include "daemon/outlets/mqtt/topics.h"
#include "tools/doctor/judging/gateway.h"
#include "tools/doctor/judging/phrases.h"

namespace multidrop::doctor {
namespace {

std::string user_of(const config::MqttConfig& mqtt) {
  return mqtt.username.empty() ? "anonymous clients" : "user " + in_quotes(mqtt.username);
}

Finding access_denied(const config::MqttConfig& mqtt, std::string text) {
  return {Level::problem, "access_rules", std::move(text),
          fmt::format("the broker's access rules must let {} write under {}/ and read {}", user_of(mqtt),
                      mqtt.prefix, mqtt::status_topic(mqtt))};
}

std::string login_advice(const config::MqttConfig& mqtt, std::string_view failure) {
  const auto mentions = [&](std::string_view words) { return failure.contains(words); };
  if (mentions("refused the login")) return R"(check "mqtt.username" and the password against the broker's)";
  if (mentions("does not speak MQTT")) return R"(change "mqtt.version")";
  if (mentions("on the subscription")) return "let the gateway subscribe there, in the broker's access rules";
  if (mentions("without answering the login")) return "look in the broker's log for the cause";
  if (mentions("certificate") || mentions("PEM") || mentions("TLS"))
    return R"(check "mqtt.tls", and the host and port in "mqtt.url", against the broker's listener and certificate)";
  return fmt::format(
      R"(check "mqtt.url"{} against the broker's config; Mosquitto takes only local connections until it has a "listener")",
      mqtt.tls ? R"( and "mqtt.tls")" : "");
}

Finding judge_failed_login(const config::MqttConfig& mqtt, const std::string& failure) {
  return {Level::problem, "broker_login", failure, login_advice(mqtt, failure)};
}

Findings judge_login(const config::MqttConfig& mqtt, const std::string& subscription_error) {
  Findings findings{{Level::ok, "broker_login", "it admits " + user_of(mqtt)}};
  if (!subscription_error.empty())
    findings.push_back(finding_from(Level::problem, "subscription_refused", subscription_error));
  return findings;
}

Finding judge_status_echo(const config::MqttConfig& mqtt, bool passed_on) {
  if (passed_on) return {Level::ok, "access_rules", "it passes messages on " + mqtt::status_topic(mqtt)};
  return access_denied(
      mqtt, fmt::format("it took a message on {} and did not pass it on", mqtt::status_topic(mqtt)));
}

Findings judge_limits(const config::MqttConfig& mqtt, const mqtt::Limits& limits) {
  Findings findings;
  const auto note = [&](std::string text) {
    findings.push_back({Level::note, "broker_limits", std::move(text)});
  };
  // Less than nearly any station's `meta`, and than many a state.
  constexpr std::size_t min_useful_size = 1024;
  if (const std::size_t size = std::min(limits.max_packet_size, mqtt.max_packet_size.value_or(SIZE_MAX));
      size < min_useful_size) {
    findings.push_back({Level::problem, "broker_limits",
                        fmt::format("its limit of {} bytes is too small for the gateway's messages", size),
                        "raise the broker's max_packet_size"});
  } else if (limits.max_packet_size < mqtt::Limits{}.max_packet_size)
    note(fmt::format("it takes no message of over {} bytes, and the gateway will give those up",
                     limits.max_packet_size));
  if (limits.max_qos < std::max(mqtt.qos, 1))
    note(fmt::format("it takes no QoS above {}, which the gateway will use", limits.max_qos));
  if (!limits.retain && mqtt.retain) note("it cannot retain messages, so the gateway will not ask it to");
  return findings;
}

Finding judge_access(const config::MqttConfig& mqtt, const BrokerEvidence& broker) {
  if (!broker.failure.empty()) {
    Finding finding = access_denied(mqtt, "after the login, " + broker.failure);
    // MQTT 3.1.1 has only one way to refuse a message: hanging up.
    if (mqtt.version != config::MqttVersion::v5)
      finding.advice += R"(; a broker that takes only QoS 0 needs "version: 5" under "mqtt")";
    return finding;
  }
  if (broker.status_unknown)
    return {Level::note, "not_examined",
            "its access rules are not examined, since a gateway may be online unseen"};
  if (broker.status != "online") return judge_status_echo(mqtt, broker.passes_on);
  return {
      Level::problem, "name_in_use",
      fmt::format("another gateway is online under {}, and each would end the other's connection",
                  mqtt.prefix),
      R"(give each gateway its own "gateway" name; if it is this one, give doctor its control.sock with --socket)"};
}

}  // namespace

bool has_outcome(const outlets::GatewayStatus& daemon) {
  const outlets::BrokerStatus& broker = daemon.broker;
  return broker.keeps_closing || !broker.refusal.empty() ||
         (daemon.broker_connected ? broker.status_passed_on || broker.status_discarded
                                  : !broker.failure.empty());
}

Findings judge_daemon_session(const config::MqttConfig& mqtt, const outlets::GatewayStatus& daemon) {
  const outlets::BrokerStatus& broker = daemon.broker;
  if (broker.url != mqtt.url() || broker.prefix != mqtt.prefix)
    return {not_reloaded(fmt::format("publishes under {} at {}", broker.prefix, broker.url))};
  if (broker.keeps_closing) {
    return {
        {Level::problem, "connection_closed",
         "it keeps closing the daemon's connection, as it does over a limit on the rate, or when another "
         "client has the id " +
             in_quotes(mqtt.client_id),
         R"(give each gateway its own "gateway" name; if it has, look in the broker's log, and set "mqtt.max_rate" if it limits the rate)"}};
  }
  if (!broker.refusal.empty()) {
    return {{Level::problem, "message_refused", broker.refusal,
             "raise the broker's limit or change its access rules, and then reload the gateway"}};
  }
  if (!daemon.broker_connected) {
    Finding finding =
        judge_failed_login(mqtt, broker.failure.empty() ? "the daemon gets no answer"
                                                        : "the daemon cannot connect: " + broker.failure);
    if (!mqtt.username.empty()) finding.advice += "; restart the daemon after a change of password";
    return {finding};
  }
  Findings findings = judge_login(mqtt, broker.subscription_error);
  if (mqtt.plain_topics) findings.push_back(judge_status_echo(mqtt, broker.status_passed_on));
  if (broker.index > 0 && broker.index < mqtt.brokers.size()) {
    findings.push_back(
        {Level::warning, "failed_over",
         "an earlier broker has failed, so the daemon uses " + mqtt.brokers[broker.index].text(),
         "once that is back, restart the gateway to return to it"});
  }
  return findings;
}

Findings judge_broker(const config::MqttConfig& mqtt, const BrokerEvidence& broker) {
  if (!broker.logged_in) return {judge_failed_login(mqtt, broker.failure)};
  if (!broker.will_failure.empty())
    return {judge_failed_login(mqtt, "it refuses the gateway's will: " + broker.will_failure)};
  Findings findings = judge_login(mqtt, broker.subscription_error);
  if (mqtt.plain_topics) findings.push_back(judge_access(mqtt, broker));
  append(findings, judge_limits(mqtt, broker.limits));
  if (!broker.retained_commands.empty()) {
    findings.push_back(
        {Level::warning, "retained_command",
         "the broker retains a command, which the gateway rejects at each connection: " +
             list_of(broker.retained_commands),
         R"(clear it with "mosquitto_pub -r -n -t TOPIC", and send commands without the retain flag)"});
  }
  return findings;
}

}  // namespace multidrop::doctor
