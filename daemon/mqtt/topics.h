#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/settings/settings.h"
#include "daemon/station/command.h"

namespace multidrop {

struct CommandTopic {
  std::string_view station;
  Operation operation = Operation::set;
  std::string_view point;
};

std::string broker_url(const MqttSettings& mqtt);

std::string status_topic(const MqttSettings& mqtt);
std::string stats_topic(const MqttSettings& mqtt);
std::string station_topic(const MqttSettings& mqtt, std::string_view station, std::string_view leaf);
std::string point_topic(const MqttSettings& mqtt, std::string_view station, std::string_view point);

std::vector<std::string> subscriptions(const MqttSettings& mqtt);
std::optional<CommandTopic> parse_command_topic(const MqttSettings& mqtt, std::string_view topic);

}  // namespace multidrop
