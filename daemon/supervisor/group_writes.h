#pragma once

#include <list>

#include "daemon/station/commands/known_ids.h"
#include "daemon/supervisor/group_run.h"

namespace multidrop::supervisor {

/// The group commands and ramps that are under way.
class GroupWrites {
 public:
  GroupWrites(Stations& stations, station::StationListener& listener)
      : stations_(stations), listener_(listener) {}

  void submit(station::GroupCommand command, Moment now);
  /// A ramp of one point, whose result is its station's to give.
  void submit_ramp(std::string_view station, station::Command command, Moment now);
  Instant advance(Moment now);

 private:
  /// Fewer than a station's, since each result can have 64 members.
  using Ids = station::KnownIds<station::GroupResult, 1000>;

  void notify(const Ids::Callback& done, const station::GroupResult& result);

  Stations& stations_;
  station::StationListener& listener_;
  std::list<GroupRun> runs_;
  Ids ids_;
};

}  // namespace multidrop::supervisor
