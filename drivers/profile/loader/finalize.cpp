#include "drivers/profile/loader/finalize.h"

#include <fmt/core.h>

#include <algorithm>
#include <iterator>

#include "drivers/protocols/protocol.h"
#include "drivers/registers/register_image.h"

namespace multidrop::drivers::loader {
namespace {

constexpr int max_channels = 64;

/// The points that supply a point's decimals, exponent, unit and channel.
std::vector<PointId> scaling_sources_of(const Layout& layout) {
  std::vector<PointId> ids = layout.decimals;
  ids.insert(ids.end(), layout.unit_from.begin(), layout.unit_from.end());
  if (layout.exponent) ids.push_back(*layout.exponent);
  if (layout.channel) ids.push_back(*layout.channel);
  return ids;
}

/// Reading a point reads those that it depends on, so they must be few and must not lead back to it.
bool has_bounded_dependencies(const Profile& profile, PointId id, int& reads_left) {
  if (--reads_left < 0) return false;
  const Layout& layout = profile.points[id].layout;
  std::vector<PointId> others = scaling_sources_of(layout);
  for (const Guard& guard : layout.guards) others.push_back(guard.point);
  return std::all_of(others.begin(), others.end(),
                     [&](PointId other) { return has_bounded_dependencies(profile, other, reads_left); });
}

bool assigns_channels(const Profile& profile, const Point& point) {
  const auto& meanings = point.layout.meanings;
  return !point.layout.channel && std::all_of(meanings.begin(), meanings.end(), [&](const Meaning& one) {
    if (one.first != one.last || one.first < 0 || one.first > max_channels) return false;
    return one.first == 0 || profile.protocol->locate("0", std::to_string(one.first));
  });
}

void check_dependencies(const Profile& profile, const Expansion& expansion) {
  for (const Point& point : profile.points) {
    const yaml::Field& field = expansion.specs[point.id].field;
    int reads_left = 100;
    if (!has_bounded_dependencies(profile, point.id, reads_left)) {
      field.error("the points that it depends on form a loop, or are too many");
    }
    if (point.layout.channel && !assigns_channels(profile, profile.points[*point.layout.channel])) {
      field.error("channel_from: each code of that point must be a channel, or 0 for none");
    }
  }
}

std::vector<PointId> scaling_of(const Profile& profile) {
  std::set<PointId> ids;
  const auto add = [&](const std::vector<PointId>& more) { ids.insert(more.begin(), more.end()); };
  for (const Point& point : profile.points) {
    add(scaling_sources_of(point.layout));
    if (!point.layout.range) continue;
    add(point.layout.range->first.source);
    add(point.layout.range->second.source);
  }
  if (profile.total && profile.total->counts_up_when) ids.insert(profile.total->counts_up_when->point);
  return {ids.begin(), ids.end()};
}

void add_with_sources(const Profile& profile, const std::vector<PointId>& ids, std::set<PointId>& found) {
  for (const PointId id : ids) {
    if (found.insert(id).second)
      add_with_sources(profile, scaling_sources_of(profile.points[id].layout), found);
  }
}

void list_scaling_points(const Profile& profile, Point& point) {
  std::set<PointId> found;
  add_with_sources(profile, scaling_sources_of(point.layout), found);
  point.scaled_by.assign(found.begin(), found.end());
  if (!point.layout.range) return;
  add_with_sources(profile, point.layout.range->first.source, found);
  add_with_sources(profile, point.layout.range->second.source, found);
  std::ranges::set_difference(found, point.scaled_by, std::back_inserter(point.ranged_by));
}

std::vector<PointId> write_dependencies_of(const Point& point) {
  const Layout& layout = point.layout;
  std::vector<PointId> ids;
  if (!point.writable) return ids;
  if (layout.channel) ids.push_back(*layout.channel);
  if (layout.write_offset) ids.push_back(*layout.write_offset);
  if (layout.shares_register()) ids.push_back(point.id);
  return ids;
}

/// Joins spans that overlap, and with a `reach` of one also those that touch.
std::vector<Span> merged(std::vector<Span> spans, int reach) {
  std::sort(spans.begin(), spans.end());
  std::vector<Span> runs;
  for (const Span& span : spans) {
    if (runs.empty() || runs.back().first.table != span.first.table ||
        span.first.number >= runs.back().end() + reach) {
      runs.push_back(span);
    } else {
      runs.back().count = std::max(runs.back().end(), span.end()) - runs.back().first.number;
    }
  }
  return runs;
}

/// Makes each frame a run of its own, so that no read joins it with its neighbours.
std::vector<Span> cut_at_frames(const std::vector<Span>& runs, const std::vector<Span>& frames) {
  std::vector<Span> parts;
  for (Span rest : runs) {
    const auto take = [&](int count) {
      if (count > 0) parts.push_back({rest.first, count});
      rest = {{rest.first.table, static_cast<std::uint16_t>(rest.first.number + count)}, rest.count - count};
    };
    for (const Span& frame : frames) {
      if (!rest.contains(frame)) continue;
      take(frame.first.number - rest.first.number);
      take(frame.count);
    }
    take(rest.count);
  }
  return parts;
}

void map_registers(Profile& profile, const Expansion& expansion, std::vector<Span> reserved) {
  std::vector<Span> values = profile.frames;
  for (const Point& point : profile.points) {
    if (point.layout.read_at) values.push_back({*point.layout.read_at, point.layout.count});
  }
  const std::vector<Span> extents = merged(std::move(values), 0);
  for (const Span& extent : extents) {
    for (int number = extent.first.number; number < extent.end(); ++number) {
      profile.registers.push_back({extent.first.table, static_cast<std::uint16_t>(number)});
    }
  }
  reserved.insert(reserved.end(), extents.begin(), extents.end());
  profile.readable = cut_at_frames(merged(std::move(reserved), 1), profile.frames);

  for (Point& point : profile.points) {
    Layout& layout = point.layout;
    if (!layout.read_at) continue;
    const Location first = *layout.read_at;
    layout.slot = std::ranges::lower_bound(profile.registers, first) - profile.registers.begin();
    layout.extent = *std::prev(std::ranges::upper_bound(extents, first, {}, &Span::first));
    const auto lies_across = [&](const Span& frame) {
      const Span own{first, layout.count};
      return layout.extent.contains(frame) && !frame.contains(own) && own.first.number < frame.end() &&
             frame.first.number < own.end();
    };
    if (std::ranges::any_of(profile.frames, lies_across))
      expansion.specs[point.id].field.error("only some of its registers are in one of the frames");
    const int max_count = profile.protocol->table(layout.channel ? 1 : first.table).max_read;
    if (layout.extent.count > std::min(max_count, profile.max_read.value_or(max_count))) {
      expansion.specs[point.id].field.error(
          fmt::format("with the values that overlap it, it takes {} registers: too many for one read",
                      layout.extent.count));
    }
  }
}

/// A fixed range that holds no value would make every write fail without a useful message.
void check_ranges(const Profile& profile, const Expansion& expansion) {
  const RegisterImage empty_image(profile);
  for (const Point& point : profile.points) {
    const auto& range = point.layout.range;
    const bool fixed = range && range->first.source.empty() && range->second.source.empty();
    if (fixed && point.layout.has_fixed_scale() && !empty_image.scale(point).range) {
      expansion.specs[point.id].field.error("range: the point's registers can hold no value within it");
    }
  }
}

/// The number written is an index into `selects`.
void check_selections(const Profile& profile, const Expansion& expansion) {
  const RegisterImage empty_image(profile);
  for (const Point& point : profile.points) {
    if (point.selects.empty()) continue;
    const Scale scale = empty_image.scale(point);
    const Range numbers{Decimal(0), Decimal::from_unsigned(point.selects.size() - 1)};
    if (scale.range != numbers || scale.step != Decimal(1)) {
      expansion.specs[point.id].field.error(
          fmt::format("selects: the point must be a whole number with range: [0, {}]", numbers.high.text()));
    }
  }
}

std::vector<PointId> alarms_of(const Profile& profile) {
  std::vector<PointId> alarms;
  for (const Point& point : profile.points) {
    if (point.role == Point::Role::alarm) alarms.push_back(point.id);
  }
  return alarms;
}

}  // namespace

void finalize(Profile& profile, const Expansion& expansion, std::vector<Span> reserved) {
  const yaml::Problems& problems = expansion.specs.front().field.problems();
  check_dependencies(profile, expansion);
  profile.scaling = scaling_of(profile);
  profile.alarms = alarms_of(profile);
  for (Point& point : profile.points) {
    point.write_depends_on = write_dependencies_of(point);
    list_scaling_points(profile, point);
  }
  map_registers(profile, expansion, std::move(reserved));
  if (problems.has_errors()) return;
  check_ranges(profile, expansion);
  check_selections(profile, expansion);
}

}  // namespace multidrop::drivers::loader
