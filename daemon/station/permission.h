#pragma once

#include <optional>
#include <variant>

#include "daemon/settings/settings.h"
#include "daemon/station/command.h"

namespace multidrop {

/// Why the config forbids the command, whatever the instrument's state. `point` is the one that it names.
std::optional<Objection> forbid(const StationSettings& settings, const Command& command, const Point* point);

/// The command's value, rounded, and within both the instrument's range and the station's `limits`.
std::variant<Encoded, Objection> vet_value(const StationSettings& settings, const RegisterImage& image,
                                           const Point& point, std::string_view text);

/// Why `limits` forbid the value, on the point itself or on a setpoint that it can become.
std::optional<Objection> check_limits(const StationSettings& settings, const Point& point,
                                      const Value& value);

/// What `limits` leave of the point's scale.
Scale narrowed(const StationSettings& settings, const Point& point, Scale scale);

Memory choose_memory(const StationSettings& settings, const Point& point, std::optional<bool> persist);

}  // namespace multidrop
