#pragma once

#include <map>

#include "daemon/settings/settings.h"
#include "daemon/station/account.h"

namespace multidrop {

/// Rations each point's EEPROM writes: a burst, then the rate that makes the rated cycles last ten years.
class WearGuard {
 public:
  static constexpr int burst = 60;

  WearGuard(const StationSettings& settings, Account& account, Moment now);

  /// How long until the point may be written; zero if it may now.
  Duration wait(const Point& point, Instant now) const;
  void charge(const Point& point, Moment now);

 private:
  const StationSettings& settings_;
  Account& account_;
  Duration per_write_;
  std::map<std::string, Instant, std::less<>> whole_again_;
};

}  // namespace multidrop
