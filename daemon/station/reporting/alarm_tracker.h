#pragma once

#include <optional>
#include <vector>

#include "daemon/station/reporting/cause_log.h"
#include "daemon/station/reporting/event_reporter.h"
#include "daemon/station/reporting/point_values.h"

namespace multidrop::station {

/// Keeps the lists of active and unknown alarms, the first through restarts too, and raises an event for each
/// change.
class AlarmTracker {
 public:
  AlarmTracker(const config::StationConfig& config, const PointValues& values, PersistentState& saved,
               EventReporter& events, CauseLog& causes)
      : config_(config), values_(values), saved_(saved), events_(events), causes_(causes) {}

  /// Nothing before the first update.
  const std::optional<Alarms>& alarms() const { return alarms_; }
  /// Returns whether the lists are to be published.
  bool update(Moment now);
  void on_clock_step(Duration step) {
    if (alarms_) alarms_->time += step;
  }

 private:
  const config::StationConfig& config_;
  const PointValues& values_;
  PersistentState& saved_;
  EventReporter& events_;
  CauseLog& causes_;
  std::optional<Alarms> alarms_;
  std::uint64_t version_ = 0;  ///< Of the values that they were made from.
};

}  // namespace multidrop::station
