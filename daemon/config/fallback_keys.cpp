#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/config/limits.h"
#include "daemon/config/sections.h"
#include "daemon/config/station_keys.h"

namespace multidrop::config {
namespace {

/// Empty if a fallback can write the point.
std::string fallback_point_error(const StationConfig& station, const drivers::Point& point) {
  if (!point.writable) return point.name + " is read-only";
  if (!station.may_write(point)) return point.name + R"( is not in the station's "writable" list)";
  if (point.commissioning) return point.name + " changes how the instrument is reached";
  if (!point.repeatable) return point.name + " is not safe to write twice, and a fallback may be repeated";
  return {};
}

/// The instrument's own range may not be known before it has been read.
std::string fallback_value_error(const StationConfig& station, const drivers::Point& point,
                                 const std::string& value) {
  const auto checked = validate_value(station, drivers::RegisterImage(*station.profile), point, value);
  if (checked) return {};
  if (checked.error().reason != "not_available") return checked.error().message;
  const auto number = Decimal::parse(value);
  if (!number) return point.kind == drivers::Point::Kind::number ? in_quotes(value) + " is not a number" : "";
  return check_limits(station, point, *number).value_or(drivers::CommandError{}).message;
}

std::optional<FallbackConfig::Write> read_fallback_write(const Field& entry, const StationConfig& station) {
  const drivers::Profile& profile = *station.profile;
  const drivers::Point* point = point_named(profile, entry.name());
  const auto refuse = [&](const std::string& why) {
    entry.error("the fallback cannot write this: " + why);
    return std::nullopt;
  };
  if (point == nullptr) return refuse(unknown_point(profile, entry.name()));
  if (const std::string error = fallback_point_error(station, *point); !error.empty()) return refuse(error);
  const auto value = entry.text();
  if (!value) return std::nullopt;
  if (const std::string error = fallback_value_error(station, *point, *value); !error.empty())
    return refuse(error);
  return FallbackConfig::Write{point->id, *value};
}

}  // namespace

/// A default must suit every station that takes it: one that was skipped would leave gas flowing.
void read_fallback(StationKeys& keys, StationConfig& station) {
  constexpr std::size_t max_writes = 64;
  const StationValue field = keys.get("fallback");
  if (!field || field.is("none")) return;
  Mapping fallback_keys(field.inherited() ? field.within(keys.station().context() + ": fallback")
                                          : Field{field});
  const Field set = fallback_keys.require("set");
  FallbackConfig fallback{
      .lease = read_duration(fallback_keys.get("lease"), min_lease, max_lease),
      .broker_lost = read_duration(fallback_keys.get("broker_lost"), min_lease, max_lease),
      .on_stop = fallback_keys.get("on_stop").boolean().value_or(false)};
  fallback_keys.reject_unknown_keys();

  const std::size_t errors_before = field.problems().error_count();
  const std::vector<Field> entries = set.entries();
  if (entries.size() > max_writes) return set.error(fmt::format("more than {} points", max_writes));
  if (set && entries.empty() && field.problems().error_count() == errors_before)
    set.error("name at least one point and its value, such as {setpoint: 0}");
  for (const Field& entry : entries) {
    const auto write = read_fallback_write(entry, station);
    if (!write) continue;
    if (std::ranges::count(fallback.writes, write->point, &FallbackConfig::Write::point) > 0)
      entry.error("this point is given twice");
    fallback.writes.push_back(*write);
  }
  station.fallback = std::move(fallback);
}

}  // namespace multidrop::config
