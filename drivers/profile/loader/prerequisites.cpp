#include "drivers/profile/loader/prerequisites.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "drivers/registers/register_image.h"

namespace multidrop::drivers::loader {
namespace {

using Prerequisites = std::vector<Condition>;

constexpr std::size_t max_prerequisites = 8;

yaml::Field before_write_of(const PointSpec& spec, const yaml::Field& common) {
  const yaml::Field own = yaml::Mapping(spec.field).get("before_write");
  return own ? own : common;
}

/// A list that several points share may name the point itself, which then needs only what comes before it.
Prerequisites read_prerequisite_list(const yaml::Field& field, PointId own, References& references) {
  Prerequisites list;
  for (const yaml::Field& entry : field.entries()) {
    const auto id = references.point(entry.key(), References::Required::writable);
    const auto text = entry.text();
    if (id == own || list.size() > max_prerequisites) break;
    if (id && text) list.push_back({*id, *text});
  }
  return list;
}

/// False if they form a loop, give one point two values, or are too many.
bool add_in_order(const std::vector<Prerequisites>& stated, PointId id, std::size_t depth,
                  Prerequisites& all) {
  for (const Condition& step : stated[id]) {
    if (const auto earlier = std::ranges::find(all, step.point, &Condition::point); earlier != all.end()) {
      if (earlier->value != step.value) return false;
      continue;
    }
    if (depth > max_prerequisites || !add_in_order(stated, step.point, depth + 1, all)) return false;
    all.push_back(step);
    if (all.size() > max_prerequisites) return false;
  }
  return true;
}

/// Why the step cannot come before a write to `point`; empty if it can.
std::string prerequisite_error(const RegisterImage& image, const Point& point, const Point& first,
                               const Value& value) {
  if (first.commissioning && !point.commissioning)
    return fmt::format("it changes how the instrument is reached, and {} is not commissioning", point.name);
  if (first.storage == Storage::by_mode) return "its storage cannot be by_mode";
  const auto encoded = image.encode(first, to_text(value));
  // What depends on the instrument's scaling is checked when it is written.
  return !encoded && encoded.error().reason != "not_available" ? encoded.error().message : "";
}

}  // namespace

void read_prerequisites(const yaml::Field& common, const Expansion& expansion, References& references,
                        Profile& profile) {
  std::vector<Prerequisites> stated(profile.points.size());
  for (const Point& point : profile.points) {
    if (point.writable)
      stated[point.id] =
          read_prerequisite_list(before_write_of(expansion.specs[point.id], common), point.id, references);
  }
  for (Point& point : profile.points) {
    if (add_in_order(stated, point.id, 0, point.before_write)) continue;
    before_write_of(expansion.specs[point.id], common)
        .error(fmt::format(
            "these points, with their own, form a loop, give one point two values, or are more than {}",
            max_prerequisites));
  }
  if (common && std::ranges::none_of(profile.points, &Point::writable))
    common.warning("no point is writable, so this has no effect");
}

void check_prerequisites(const yaml::Field& common, const Expansion& expansion, const Profile& profile) {
  const RegisterImage image(profile);
  for (const Point& point : profile.points) {
    for (const auto& [id, value] : point.before_write) {
      const Point& first = profile.points[id];
      if (const std::string error = prerequisite_error(image, point, first, value); !error.empty())
        before_write_of(expansion.specs[point.id], common).error(in_quotes(first.name) + ": " + error);
    }
  }
}

}  // namespace multidrop::drivers::loader
