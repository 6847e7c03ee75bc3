#pragma once

#include <string>
#include <string_view>

#include "daemon/settings/settings.h"

namespace multidrop {

/// Whether a line of Paho's trace can tell why TLS failed.
bool is_tls_clue(std::string_view line);

/// Why a connection could not be made, in words. `code` is the CONNACK's, or negative. `clues` is what
/// Paho's trace said.
std::string explain_failure(const MqttSettings& mqtt, int code, std::string_view clues);

}  // namespace multidrop
