#include "daemon/config/load_estimate.h"

#include <algorithm>

#include "base/clock.h"
#include "daemon/config/live_plan.h"

namespace multidrop::config {
namespace {

PollCost cost_of(const StationConfig& station, std::span<const drivers::Block> blocks, bool recurring,
                 Duration previous_gap) {
  PollCost cost;
  for (const drivers::Block& block : blocks) {
    cost.time += std::max<Duration>(previous_gap - station.gap, 0s) + read_time(station, block, recurring);
    previous_gap = station.gap;
    ++cost.exchanges;
  }
  return cost;
}

/// The cost of reading the scaling that the poll's own frames do not bring.
GroupCost scaling_cost(const StationConfig& station, const std::vector<drivers::Block>& live) {
  const drivers::Profile& profile = *station.profile;
  std::vector<drivers::PointId> wanted = profile.scaling;
  std::erase_if(wanted, [&](drivers::PointId id) { return drivers::covers(profile, live, id); });
  const PollCost cost =
      cost_of(station, drivers::plan_reads(profile, wanted, station.speed), false, station.gap);
  return {station.scaling_poll.value_or(stretched_scaling_poll), cost.exchanges, cost.time};
}

}  // namespace

LoadEstimate estimate_load(const BusConfig& bus) {
  Duration previous_gap{};
  for (const StationConfig& station : bus.stations) {
    if (!station.address.is_broadcast()) previous_gap = station.gap;
  }
  LoadEstimate estimate;
  for (const StationConfig& station : bus.stations) {
    PollCost& cost = estimate.polls.emplace_back();
    if (station.address.is_broadcast()) continue;
    const LivePlan plan = plan_polls(station, station.speed);
    const bool recurring = plan.blocks.size() == 1;
    cost = cost_of(station, plan.blocks, recurring, previous_gap);
    estimate.cycle += cost.time;
    for (const PollGroup& group : plan.groups) {
      const PollCost part = cost_of(station, plan.blocks_of(group), recurring, previous_gap);
      cost.groups.push_back({group.period, part.exchanges, part.time});
      if (group.period == 0s) {
        estimate.has_continuous_poll = true;
      } else {
        estimate.demand += to_seconds(part.time) / to_seconds(group.period);
      }
    }
    previous_gap = station.gap;
    cost.scaling = scaling_cost(station, plan.blocks);
    // The default period gives way on a full bus, so only one that the config asks for is a demand.
    if (!station.scaling_poll) continue;
    const Duration fastest = plan.groups.front().period;
    const Duration period = std::max(*station.scaling_poll, fastest);
    if (period == fastest) estimate.cycle += cost.scaling.time;
    if (period > 0s) estimate.demand += to_seconds(cost.scaling.time) / to_seconds(period);
  }
  return estimate;
}

}  // namespace multidrop::config
