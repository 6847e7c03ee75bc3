#include "daemon/station/polling/scaling_watch.h"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace multidrop::station {
namespace {

/// Another decimal multiplies the counts by ten, and Fahrenheit about doubles them. A few counts are only
/// noise.
bool is_jump(double before, double now, bool whole_counts) {
  constexpr double min_counts = 8;
  const double change = std::abs(now - before);
  return change > std::max(std::abs(before), std::abs(now)) / 4 && (!whole_counts || change >= min_counts);
}

}  // namespace

ScalingWatch::ScalingWatch(const drivers::Profile& profile, const drivers::RegisterImage& image,
                           std::span<const drivers::Block> live)
    : image_(image) {
  std::set<drivers::PointId> live_sources;
  for (const drivers::Block& block : live) {
    for (const drivers::PointId id : block.points) {
      const drivers::Point& point = profile.points[id];
      const auto& exponent = point.layout.exponent;
      if (!point.scaled_by.empty())
        scaled_.push_back({&point, exponent && !drivers::covers(profile, {&block, 1}, *exponent)});
      live_sources.insert(point.scaled_by.begin(), point.scaled_by.end());
    }
  }
  for (const drivers::PointId id : profile.scaling)
    sources_.push_back({&profile.points[id], live_sources.contains(id)});
}

ScalingWatch::Change ScalingWatch::update() {
  Change change = Change::none;
  for (Source& source : sources_) {
    drivers::Reading reading = image_.read(*source.point);
    if (reading == source.reading) continue;
    source.reading = std::move(reading);
    change = std::max(change, source.scales_live_points ? Change::live : Change::other);
  }
  return change;
}

std::vector<const drivers::Point*> ScalingWatch::take_jumps() {
  std::vector<const drivers::Point*> jumped;
  for (Scaled& scaled : scaled_) {
    const auto counts = image_.counts(*scaled.point);
    if (!counts) continue;
    const auto before = std::exchange(scaled.counts, counts->to_double());
    if (!before || (scaled.exponent_apart && *before != counts->to_double()) ||
        is_jump(*before, counts->to_double(), !scaled.point->layout.is_float()))
      jumped.push_back(scaled.point);
  }
  return jumped;
}

std::vector<const drivers::Point*> ScalingWatch::scaled_live_points() const {
  std::vector<const drivers::Point*> points(scaled_.size());
  std::ranges::transform(scaled_, points.begin(), &Scaled::point);
  return points;
}

void ScalingWatch::forget_counts() {
  for (Scaled& scaled : scaled_) scaled.counts.reset();
}

}  // namespace multidrop::station
