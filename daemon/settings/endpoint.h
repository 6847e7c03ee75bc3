#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "daemon/settings/settings.h"

namespace multidrop {

/// `host:port` or `[::1]:port`. The port may be left out if there is a usual one.
std::optional<Endpoint> parse_endpoint(std::string_view text, std::optional<int> usual_port = std::nullopt);
std::string to_text(const Endpoint& endpoint);
/// The broker's: mqtt://host:port or mqtts://host:port.
std::string to_url(const MqttSettings& mqtt);

}  // namespace multidrop
