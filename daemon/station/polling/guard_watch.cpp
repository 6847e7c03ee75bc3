#include "daemon/station/polling/guard_watch.h"

#include <algorithm>
#include <set>
#include <utility>

namespace multidrop::station {

GuardWatch::GuardWatch(const drivers::Profile& profile, std::span<const drivers::Block> live) {
  // With one block, no value is ever older than its guard.
  if (live.size() == 1) return;
  std::set<drivers::PointId> guards;
  for (const drivers::Block& block : live) {
    for (const drivers::PointId id : block.points) {
      for (const drivers::Guard& guard : profile.points[id].layout.guards) guards.insert(guard.point);
    }
  }
  const auto flags = drivers::separate_fault_flags(profile, live);
  for (const drivers::PointId id : guards)
    guards_.push_back({&profile.points[id], std::ranges::count(flags, id) != 0});
}

bool GuardWatch::take_change(const drivers::RegisterImage& image) {
  bool changed = false;
  for (Guard& guard : guards_) {
    drivers::Reading reading = image.read(*guard.point);
    // Of a number, only the quality guards.
    if (reading.number() != nullptr) reading.value = true;
    changed = std::exchange(guard.reading, reading) != reading || changed;
  }
  return changed;
}

bool GuardWatch::take_cleared_fault(const drivers::RegisterImage& image) {
  bool cleared = false;
  for (Guard& guard : guards_) {
    if (!guard.is_separate_flag) continue;
    const bool is_clear = image.read(*guard.point).is(false);
    cleared = (!std::exchange(guard.was_clear, is_clear) && is_clear) || cleared;
  }
  return cleared;
}

void GuardWatch::forget_faults() {
  for (Guard& guard : guards_) guard.was_clear = false;
}

}  // namespace multidrop::station
