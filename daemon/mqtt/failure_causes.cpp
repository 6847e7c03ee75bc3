#include "daemon/mqtt/failure_causes.h"

#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace multidrop {
namespace {

constexpr std::string_view wrong_name = "X509_check_ip_asc is ";
constexpr std::string_view right_address = "X509_check_ip_asc is 1";
constexpr std::string_view alert_from_broker = "alert read:fatal:";
constexpr std::string_view alert_to_broker = "alert write:fatal:";
constexpr std::string_view handshake_begun = "SSL handshake started";

bool mentions(std::string_view text, std::string_view words) {
  return text.find(words) != std::string_view::npos;
}

std::string_view rest_of_line(std::string_view text, std::string_view words) {
  text.remove_prefix(text.find(words) + words.size());
  return text.substr(0, text.find('\n'));
}

std::string explain_connack(const MqttSettings& mqtt, int code) {
  switch (code) {
    case 1:
      return "the broker does not speak MQTT 3.1.1";
    case 2:
      return fmt::format(R"(the broker refused the client id "{}")", mqtt.client_id);
    case 3:
      return "the broker says that it is unavailable";
    default:
      if (mqtt.username.empty())
        return R"(the broker refused the login; it needs "mqtt.username" and a password)";
      return fmt::format(R"(the broker refused the login of user "{}" (wrong password, or not authorised))",
                         mqtt.username);
  }
}

std::string explain_tls(const MqttSettings& mqtt, const TlsSettings& tls, std::string_view clues) {
  for (const auto& file : {tls.ca_file, tls.cert_file, tls.key_file}) {
    if (!file.empty() && access(file.c_str(), R_OK) != 0) {
      return fmt::format("{}: {}", file.string(), std::generic_category().message(errno));
    }
  }
  if (mentions(clues, wrong_name) && !mentions(clues, right_address)) {
    return fmt::format(R"(the broker's certificate is not for the name "{}")", mqtt.broker.host);
  }
  if (mentions(clues, "certificate verify failed")) {
    if (mentions(clues, "certificate expired"))
      return "the broker's certificate has expired, or our clock is wrong";
    if (mentions(clues, "bad certificate"))
      return "the broker's certificate is not valid yet, or our clock is wrong";
    return fmt::format("the issuer of the broker's certificate is not among {}",
                       tls.ca_file.empty() ? R"(the system's authorities; name it in "mqtt.tls.ca_file")"
                                           : "the authorities in " + tls.ca_file.string());
  }
  if (mentions(clues, alert_from_broker)) {
    return fmt::format("the broker refused TLS ({}); it may want {} client certificate",
                       rest_of_line(clues, alert_from_broker), tls.cert_file.empty() ? "a" : "another");
  }
  if (mentions(clues, handshake_begun)) {
    return "the broker hung up during the TLS handshake; the port may not speak TLS, or may want a client "
           "certificate";
  }
  if (mentions(clues, ":error:"))
    return fmt::format("the TLS files cannot be used ({})", rest_of_line(clues, ":error:"));
  return {};
}

}  // namespace

bool is_tls_clue(std::string_view line) {
  return mentions(line, wrong_name) || mentions(line, alert_from_broker) || mentions(line, alert_to_broker) ||
         mentions(line, handshake_begun);
}

std::string explain_failure(const MqttSettings& mqtt, int code, std::string_view clues) {
  if (code > 0) return explain_connack(mqtt, code);
  if (mqtt.tls) {
    if (std::string cause = explain_tls(mqtt, *mqtt.tls, clues); !cause.empty()) return cause;
    return "the connection was refused, or the host is unreachable";
  }
  return "the connection was refused or closed (is a broker running there, and without TLS?)";
}

}  // namespace multidrop
