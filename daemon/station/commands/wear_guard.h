#pragma once

#include <map>
#include <string>

#include "base/on_demand.h"
#include "daemon/config/station_config.h"
#include "daemon/station/persistent_state.h"

namespace multidrop::station {

/// Limits the EEPROM writes to each register: a burst, then the rate that makes the rated cycles last ten
/// years. Several points can share a register, so it counts by what a write really touches.
class WearGuard {
 public:
  static constexpr int burst = 60;

  WearGuard(const config::StationConfig& config, PersistentState& saved, Moment now);

  /// What each write must be spaced by, once the burst is used up.
  static Duration time_per_write(const drivers::Profile& profile);
  /// How long until `write` to the point may go out; zero if it may now.
  Duration wait(const drivers::Point& point, const drivers::Request& write, Moment now);
  void charge(const drivers::Point& point, const drivers::Request& write, Moment now);

 private:
  struct Debt {
    Instant recovered_at;
    std::uint64_t writes = 0;  ///< Those that it accounts for.
  };

  void convert_point_names();
  void take_up_record(Moment now);

  const config::StationConfig& config_;
  PersistentState& saved_;
  Duration per_write_;
  OnDemand<std::map<std::string, Debt>> debts_;
};

}  // namespace multidrop::station
