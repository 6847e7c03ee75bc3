#pragma once

#include <vector>

#include "daemon/config/config.h"

namespace multidrop::config {

/// What it costs to read one of a station's poll groups, or its scaling.
struct GroupCost {
  Duration period{};
  int exchanges = 0;
  Duration time{};
};

/// What one poll of all of a station's points costs.
struct PollCost {
  int exchanges = 0;              ///< Zero for a broadcast address.
  Duration time{};                ///< Frames, the instrument's latency, and the gap before each request.
  std::vector<GroupCost> groups;  ///< As in its `LivePlan`.
  GroupCost scaling;              ///< At the period that it has on a full bus.
};

/// The estimated load of a bus when every station answers with its typical latency.
struct LoadEstimate {
  std::vector<PollCost> polls;       ///< In the order of the stations.
  Duration cycle{};                  ///< One poll of every station, and the scaling read with it.
  double demand = 0;                 ///< The fraction of bus time that polls and `scaling_poll` need.
  bool has_continuous_poll = false;  ///< A station with `poll: 0s` uses all the remaining time.

  double load() const { return has_continuous_poll || overloaded() ? 1 : demand; }
  bool overloaded() const { return demand > 1; }
};

LoadEstimate estimate_load(const BusConfig& bus);

}  // namespace multidrop::config
