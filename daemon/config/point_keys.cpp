#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/config/live_plan.h"
#include "daemon/config/sections.h"
#include "daemon/config/station_keys.h"

namespace multidrop::config {
namespace {

/// Returns why a key cannot name this point, worded to follow the point's name; empty if it can.
using Requirement = std::string_view (*)(const StationConfig&, const drivers::Point&);

std::string_view can_be_polled(const StationConfig& /*station*/, const drivers::Point& point) {
  return point.readable ? "" : "cannot be read";
}

std::string_view can_have_deadband(const StationConfig& station, const drivers::Point& point) {
  return point.kind == drivers::Point::Kind::number ? can_be_polled(station, point) : "is not a number";
}

std::string_view can_be_written(const StationConfig& station, const drivers::Point& point) {
  if (!point.writable) return "cannot be written";
  return !station.address.is_broadcast() || can_broadcast(*station.profile, point) ? ""
                                                                                   : "cannot be broadcast";
}

std::string_view can_be_limited(const StationConfig& /*station*/, const drivers::Point& point) {
  if (!point.writable) return "cannot be written";
  return point.kind == drivers::Point::Kind::action || point.kind == drivers::Point::Kind::text
             ? "has no values to limit"
             : "";
}

const drivers::Point* find_point(const StationValue& name, const StationConfig& station,
                                 Requirement requirement) {
  const auto text = name.text();
  if (!text) return nullptr;
  const drivers::Profile& profile = *station.profile;
  const drivers::Point* point = point_named(profile, *text);
  if (point == nullptr) {
    if (name.needs_reason()) name.report_not_applicable(unknown_point(profile, *text));
    return nullptr;
  }
  if (const auto reason = requirement(station, *point); !reason.empty()) {
    name.report_not_applicable(fmt::format("{} of {} {}", in_quotes(point->name), profile.model, reason));
    return nullptr;
  }
  name.mark_applied();
  return point;
}

/// Limits the length of a list or mapping, because a default is read again for every station.
bool check_length(const Field& field) {
  constexpr std::size_t max_list = 2000;
  if (field.node().items().size() + field.node().entries().size() <= max_list) return true;
  field.error(fmt::format("more than {} entries", max_list));
  return false;
}

/// The station's own list takes the place of the default.
std::vector<drivers::PointId> read_point_list(StationKeys& keys, std::string_view key,
                                              const StationConfig& station, Requirement requirement) {
  std::vector<drivers::PointId> points;
  for (const StationValue& list : {keys.inherited(key), keys.own(key)}) {
    if (!list || (key == "writable" && list.is("all"))) continue;
    points.clear();
    if (!check_length(list)) continue;
    for (const Field& item : list.list()) {
      const drivers::Point* point = find_point(list.part(item), station, requirement);
      if (point != nullptr && std::count(points.begin(), points.end(), point->id) == 0)
        points.push_back(point->id);
    }
  }
  return points;
}

/// The defaults' values first, so that a station's own replaces only the default for the same point.
std::vector<std::pair<const drivers::Point*, StationValue>> read_point_map(StationKeys& keys,
                                                                           std::string_view key,
                                                                           const StationConfig& station,
                                                                           Requirement requirement) {
  std::vector<std::pair<const drivers::Point*, StationValue>> values;
  for (const StationValue& map : {keys.inherited(key), keys.own(key)}) {
    if (!check_length(map)) continue;
    for (const Field& value : map.entries()) {
      const drivers::Point* point = find_point(map.part(value.key()), station, requirement);
      if (point == nullptr) continue;
      std::erase_if(values, [&](const auto& earlier) { return earlier.first == point; });
      values.emplace_back(point, map.part(value));
    }
  }
  return values;
}

void read_polled(StationKeys& keys, StationConfig& station) {
  station.points = read_point_list(keys, "points", station, can_be_polled);
  const StationValue given = keys.get("points");
  if (given && !given.is_mapping() && given.list().empty())
    given.error("name at least one point, or leave the key out");
  if (station.points.empty()) {
    for (const drivers::Point& point : station.profile->points) {
      if (point.role == drivers::Point::Role::live) station.points.push_back(point.id);
    }
  }
  for (const auto& [point, value] : read_point_map(keys, "deadband", station, can_have_deadband)) {
    const auto step = value.decimal();
    if (!step) continue;
    if (*step < Decimal(0)) value.error("a deadband cannot be negative");
    if (!value.inherited() && std::count(station.points.begin(), station.points.end(), point->id) == 0) {
      value.warning("this point is not among the polled points, so its deadband has no effect");
    }
    station.deadband[point->id] = *step;
  }
}

/// In `point_poll`, this name stands for every alarm.
constexpr std::string_view all_alarms = "alarms";

std::vector<drivers::PointId> points_named(const StationValue& name, const StationConfig& station) {
  const drivers::Profile& profile = *station.profile;
  std::vector<drivers::PointId> points;
  if (name.is(all_alarms)) {
    for (const drivers::Point& point : profile.points) {
      if (point.role == drivers::Point::Role::alarm || point.name == all_alarms) points.push_back(point.id);
    }
    points.empty() ? name.report_not_applicable(profile.model + " has no alarms") : name.mark_applied();
  } else if (const drivers::Point* point = find_point(name, station, can_be_polled)) {
    points.push_back(point->id);
    const bool feeds_total = profile.total && keeps_total(station) &&
                             (point->id == profile.total->flow ||
                              (point->id == profile.total->counter && profile.total->follows_counter));
    if (!name.inherited() && !feeds_total && std::ranges::count(station.points, point->id) == 0)
      name.warning(
          "this point is not among the polled points, so its period has no effect; add it to points");
  }
  return points;
}

void read_point_periods(StationKeys& keys, StationConfig& station) {
  constexpr Duration max_period = 24h * 31;
  for (const StationValue& map : {keys.inherited("point_poll"), keys.own("point_poll")}) {
    if (!check_length(map)) continue;
    for (const Field& value : map.entries()) {
      const auto points = points_named(map.part(value.key()), station);
      const auto period = value.duration();
      if (!period) continue;
      if (*period > max_period) value.error("a period is at most " + yaml::duration_text(max_period));
      for (const drivers::PointId point : points) station.point_poll[point] = *period;
    }
  }
}

void read_writable(StationKeys& keys, StationConfig& station) {
  if (const StationValue own = keys.own("writable"); own.is("true") || own.is("false") || own.is("none")) {
    return own.error("expected a list of points, \"all\", or [] for none");
  }
  const auto points = read_point_list(keys, "writable", station, can_be_written);
  station.all_writable = keys.get("writable").is("all");
  if (!station.all_writable) station.writable.insert(points.begin(), points.end());
}

Limit read_range(const StationValue& field, const drivers::Scale& scale) {
  const auto ends = field.range();
  if (!ends) return {};
  if (scale.range && (ends->second < scale.range->low || ends->first > scale.range->high)) {
    field.error(fmt::format("this leaves nothing of the point's range, {} to {}", scale.range->low.text(),
                            scale.range->high.text()));
  }
  return {.range = drivers::Range{ends->first, ends->second}};
}

std::optional<std::string> read_choice(const StationValue& item, const drivers::Point& point,
                                       const drivers::Scale& scale) {
  if (point.kind == drivers::Point::Kind::flag) {
    const auto flag = item.boolean();
    return flag ? std::optional(drivers::to_text(*flag)) : std::nullopt;
  }
  const auto word = item.text();
  if (!word) return std::nullopt;
  auto choice = match_word(*word, scale.choices);
  if (choice) {
    item.mark_applied();
  } else {
    item.report_not_applicable(
        fmt::format("unknown value {}; use {}", in_quotes(*word), one_of(scale.choices)));
  }
  return choice;
}

Limit read_choices(const StationValue& field, const drivers::Point& point, const drivers::Scale& scale) {
  const std::size_t errors_before = field.problems().error_count();
  Limit limit;
  if (!check_length(field)) return limit;
  for (const Field& item : field.list()) {
    const auto choice = read_choice(field.part(item), point, scale);
    if (choice && std::count(limit.choices.begin(), limit.choices.end(), *choice) == 0)
      limit.choices.push_back(*choice);
  }
  if (limit.choices.empty() && field.problems().error_count() == errors_before) {
    field.error("this allows none of the point's values; to forbid all writes, leave it out of writable");
  }
  return limit;
}

void read_limits(StationKeys& keys, StationConfig& station) {
  for (const auto& [point, value] : read_point_map(keys, "limits", station, can_be_limited)) {
    const drivers::Scale scale = drivers::RegisterImage(*station.profile).scale(*point);
    station.limits[point->id] = point->kind == drivers::Point::Kind::number
                                    ? read_range(value, scale)
                                    : read_choices(value, *point, scale);
  }
}

}  // namespace

const drivers::Point* point_named(const drivers::Profile& profile, const std::string& name) {
  const drivers::Point* point = profile.find(name);
  return point != nullptr ? point : profile.find(lower_case(name));
}

std::string unknown_point(const drivers::Profile& profile, const std::string& name) {
  std::vector<std::string> names;
  for (const drivers::Point& point : profile.points) {
    if (point.role != drivers::Point::Role::alarm) {
      names.push_back(point.name);
    } else if (point.name == name) {
      return fmt::format("{} is an alarm of {}, not a point; alarms are always published", in_quotes(name),
                         profile.model);
    }
  }
  return fmt::format("{} has no point {}{}", profile.model, in_quotes(name), did_you_mean(name, names));
}

void read_point_keys(StationKeys& keys, StationConfig& station) {
  if (!station.address.is_broadcast()) {
    read_polled(keys, station);
    read_point_periods(keys, station);
  }
  read_writable(keys, station);
  read_limits(keys, station);
}

}  // namespace multidrop::config
