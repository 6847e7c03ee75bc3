#include "daemon/config/poll_rates.h"

#include <algorithm>
#include <optional>

#include "base/clock.h"
#include "daemon/config/live_plan.h"

namespace multidrop::config {
namespace {

/// How the scheduler shares a bus: every station that wants more than its periods get has as many turns.
struct Sharing {
  bool has_room = true;  ///< Periodic polls go first. Otherwise they too take turns.
  double turns = 0;      ///< Each second.

  double rate_of(const PollCost& station, const GroupCost& group) const {
    if (group.period > 0s) {
      const double asked = 1 / to_seconds(group.period);
      return has_room ? asked : std::min(asked, turns);
    }
    double flat_out_groups = 0;
    double left = turns;
    for (const GroupCost& other : station.groups) {
      if (other.period == 0s) {
        ++flat_out_groups;
      } else if (!has_room) {
        left -= 1 / to_seconds(other.period);
      }
    }
    // After waiting for a second, a flat-out group goes along with periodic ones.
    return std::max(left, std::min(turns, 1.0)) / flat_out_groups;
  }

  /// Adds up `measure` of each group and each scaling, times its rate.
  double per_second(const LoadEstimate& estimate, const auto& measure) const {
    double sum = 0;
    for (const PollCost& station : estimate.polls) {
      for (const GroupCost& group : station.groups) sum += rate_of(station, group) * measure(group);
      const GroupCost& scaling = station.scaling;
      if (scaling.exchanges == 0) continue;
      sum += measure(scaling) * (scaling.period > 0s ? 1 / to_seconds(scaling.period)
                                                     : rate_of(station, station.groups.front()));
    }
    return sum;
  }

  double load_of(const LoadEstimate& estimate) const {
    return per_second(estimate, [](const GroupCost& group) { return to_seconds(group.time); });
  }

  /// Of the polls that come due during one long exchange, only the last is made.
  double missed_rate(const LoadEstimate& estimate, Duration period) const {
    if (!has_room || period == 0s) return 0;
    return per_second(estimate, [&](const GroupCost& group) {
      return std::max(0.0, to_seconds(group.time) / to_seconds(period) - group.exchanges);
    });
  }
};

/// Finds the number of turns that just fills the wire.
Sharing share(const LoadEstimate& estimate) {
  constexpr double max_turns = 1e6;
  constexpr int halvings = 40;
  Sharing sharing{.has_room = estimate.demand <= (estimate.has_continuous_poll ? 1 - flat_out_share : 1)};
  double step = max_turns;
  for (int halving = 0; halving < halvings; ++halving) {
    step /= 2;
    if (Sharing{sharing.has_room, sharing.turns + step}.load_of(estimate) <= 1) sharing.turns += step;
  }
  return sharing;
}

std::vector<PointRate> rates_of(const StationConfig& station, const PollCost& cost,
                                const LoadEstimate& estimate, const Sharing& sharing) {
  if (station.address.is_broadcast()) return {};
  const drivers::Profile& profile = *station.profile;
  const LivePlan plan = plan_polls(station, station.speed);
  std::vector<double> of_groups;
  of_groups.reserve(cost.groups.size());
  for (const GroupCost& group : cost.groups)
    of_groups.push_back(
        std::max(0.0, sharing.rate_of(cost, group) - sharing.missed_rate(estimate, group.period)));
  const auto rate_of = [&](drivers::PointId point) {
    const PollGroup* group = plan.group_of(profile, point);
    return group != nullptr ? of_groups.at(group - plan.groups.data()) : 0;
  };
  std::vector<PointRate> rates;
  std::optional<double> of_alarms;
  for (const drivers::PointId alarm : profile.alarms)
    of_alarms = std::min(of_alarms.value_or(rate_of(alarm)), rate_of(alarm));
  for (const drivers::PointId point : station.points) {
    rates.push_back({profile.points[point].name, rate_of(point)});
    if (rates.back().name == "alarms") of_alarms.reset();
  }
  if (of_alarms) rates.push_back({"alarms", *of_alarms});
  return rates;
}

}  // namespace

std::vector<std::vector<PointRate>> predict_rates(const BusConfig& bus, const LoadEstimate& estimate) {
  const Sharing sharing = share(estimate);
  std::vector<std::vector<PointRate>> rates;
  rates.reserve(bus.stations.size());
  for (std::size_t index = 0; index < bus.stations.size(); ++index)
    rates.push_back(rates_of(bus.stations[index], estimate.polls[index], estimate, sharing));
  return rates;
}

}  // namespace multidrop::config
