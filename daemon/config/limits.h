#pragma once

#include <expected>
#include <optional>

#include "daemon/config/station_config.h"

namespace multidrop::config {

/// A user's value, rounded, and within both the instrument's range and the station's `limits`.
std::expected<drivers::Encoded, drivers::CommandError> validate_value(const StationConfig& config,
                                                                      const drivers::RegisterImage& image,
                                                                      const drivers::Point& point,
                                                                      std::string_view text);

/// Why `limits` forbid the value, on the point itself or on a setpoint that it can become.
std::optional<drivers::CommandError> check_limits(const StationConfig& config, const drivers::Point& point,
                                                  const drivers::Value& value);

/// Whether a value that `validate_value` refused could pass once the scaling has been read again.
bool depends_on_scaling(const StationConfig& config, const drivers::Point& point, std::string_view text);

/// What `limits` leave of the point's scale.
drivers::Scale apply_limits(const StationConfig& config, const drivers::Point& point, drivers::Scale scale);

}  // namespace multidrop::config
