#include "daemon/mqtt/topics.h"

#include <fmt/core.h>

#include "daemon/mqtt/discovery.h"

namespace multidrop {
namespace {

/// Takes the first level off a topic.
std::string_view next_level(std::string_view& topic) {
  const std::size_t slash = topic.find('/');
  const std::string_view level = topic.substr(0, slash);
  topic.remove_prefix(slash == std::string_view::npos ? topic.size() : slash + 1);
  return level;
}

}  // namespace

std::string broker_url(const MqttSettings& mqtt) {
  const auto& [host, port] = mqtt.broker;
  const bool is_ipv6 = host.find(':') != std::string::npos;
  return fmt::format("{}://{}:{}", mqtt.tls ? "mqtts" : "mqtt", is_ipv6 ? '[' + host + ']' : host, port);
}

std::string status_topic(const MqttSettings& mqtt) { return mqtt.prefix + "/status"; }

std::string stats_topic(const MqttSettings& mqtt) { return mqtt.prefix + "/stats"; }

std::string station_topic(const MqttSettings& mqtt, std::string_view station, std::string_view leaf) {
  return fmt::format("{}/{}/{}", mqtt.prefix, station, leaf);
}

std::string point_topic(const MqttSettings& mqtt, std::string_view station, std::string_view point) {
  return fmt::format("{}/{}/state/{}", mqtt.prefix, station, point);
}

std::vector<std::string> subscriptions(const MqttSettings& mqtt) {
  // With `#`, a command with too few or too many levels is also heard, and told so.
  std::vector filters{station_topic(mqtt, "+", "set/#"), station_topic(mqtt, "+", "get/#"),
                      status_topic(mqtt)};
  if (mqtt.home_assistant) filters.emplace_back(home_assistant_status_topic);
  return filters;
}

std::optional<CommandTopic> parse_command_topic(const MqttSettings& mqtt, std::string_view topic) {
  if (!topic.starts_with(mqtt.prefix + '/')) return {};
  topic.remove_prefix(mqtt.prefix.size() + 1);
  const std::string_view station = next_level(topic);
  const std::string_view verb = next_level(topic);
  if (verb != "set" && verb != "get") return {};
  return CommandTopic{station, verb == "set" ? Operation::set : Operation::get, topic};
}

}  // namespace multidrop
