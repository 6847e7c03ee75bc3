#include "daemon/station/wear_guard.h"

#include <algorithm>

namespace multidrop {

WearGuard::WearGuard(const StationSettings& settings, Account& account, Moment now)
    : settings_(settings),
      account_(account),
      per_write_(Duration{std::chrono::years{10}} /
                 std::max(settings.profile->eeprom_cycles - burst, burst)) {
  for (const auto& [point, wear] : account.record().wear) {
    const Duration passed =
        std::clamp<Duration>(now.wall - wear.time, 0s, std::max<Duration>(wear.recovery, 0s));
    whole_again_[point] = now.steady + wear.recovery - passed;
  }
}

Duration WearGuard::wait(const Point& point, Instant now) const {
  const auto whole = whole_again_.find(point.name);
  if (!settings_.eeprom_guard || whole == whole_again_.end()) return {};
  return std::max<Duration>(whole->second - now - (burst - 1) * per_write_, 0s);
}

void WearGuard::charge(const Point& point, Moment now) {
  Instant& whole = whole_again_[point.name];
  whole = std::clamp(whole, now.steady, now.steady + (burst - 1) * per_write_) + per_write_;

  Wear& wear = account_.record().wear[point.name];
  wear = {wear.writes + 1, whole - now.steady, now.wall};
  account_.save();
}

}  // namespace multidrop
