#include "daemon/config/live_plan.h"

#include <algorithm>
#include <iterator>

#include "base/clock.h"

namespace multidrop::config {
namespace {

using Periods = std::map<drivers::PointId, Duration>;

drivers::PointId source_of(const drivers::TotalRule& total) {
  return total.follows_counter ? total.counter.value_or(total.flow) : total.flow;
}

void add_total_sources(const StationConfig& config, const drivers::TotalRule& total, Periods& periods) {
  const auto named = [&](drivers::PointId point) {
    const auto found = config.point_poll.find(point);
    return found != config.point_poll.end() ? found->second : Duration::max();
  };
  const auto asked = [&](drivers::PointId point) {
    return periods.contains(point) ? periods.at(point) : named(point);
  };
  Duration period = std::min(asked(source_of(total)), named(total.lifetime));
  if (period == Duration::max()) period = config.poll;
  periods[source_of(total)] = period;
  // A counter's moves are judged by the flow, so that must be no older.
  const Duration of_flow = std::min(asked(total.flow), period);
  periods[total.flow] = of_flow;
}

Periods wanted_periods(const StationConfig& config) {
  Periods periods;
  const auto add = [&](drivers::PointId point) {
    const auto own = config.point_poll.find(point);
    periods[point] = own != config.point_poll.end() ? own->second : config.poll;
  };
  std::ranges::for_each(config.points, add);
  std::ranges::for_each(config.profile->alarms, add);
  if (const auto& total = config.profile->total; total && keeps_total(config))
    add_total_sources(config, *total, periods);
  return periods;
}

/// A value must be read in the same poll as the flags that say whether it is valid.
bool covers_with_guards(const drivers::Profile& profile, std::span<const drivers::Block> blocks,
                        drivers::PointId point) {
  return drivers::covers(profile, blocks, point) &&
         std::ranges::all_of(profile.points[point].layout.guards, [&](const drivers::Guard& guard) {
           return covers_with_guards(profile, blocks, guard.point);
         });
}

bool stands_alone(const drivers::Profile& profile, const drivers::Block& block) {
  return std::ranges::all_of(
      block.points, [&](drivers::PointId point) { return covers_with_guards(profile, {&block, 1}, point); });
}

/// A slower point that the frames of faster ones carry anyway joins them.
void take_carried(const drivers::Profile& profile, const LineSpeed& speed,
                  std::vector<drivers::PointId>& slower, std::vector<drivers::PointId>& faster) {
  const std::vector<drivers::Block> blocks = drivers::plan_reads(profile, faster, speed);
  const auto is_carried = [&](drivers::PointId point) { return covers_with_guards(profile, blocks, point); };
  std::ranges::copy_if(slower, std::back_inserter(faster), is_carried);
  std::erase_if(slower, is_carried);
}

/// Whether a group's blocks are to come due one by one, so that it holds up no other for long.
bool is_spread(const StationConfig& config, const LivePlan& plan, std::size_t index) {
  const auto blocks = plan.blocks_of(plan.groups[index]);
  if (!std::ranges::all_of(blocks, [&](const auto& block) { return stands_alone(*config.profile, block); }))
    return false;
  if (index > 0) return true;
  if (plan.groups.front().period > 0s) return false;
  Duration time{};
  for (const drivers::Block& block : blocks) time += read_time(config, block);
  return 2 * time > plan.groups[1].period;
}

void spread(const StationConfig& config, LivePlan& plan) {
  const Duration fastest = plan.groups.front().period;
  std::vector<PollGroup> groups;
  for (std::size_t index = 0; index < plan.groups.size(); ++index) {
    const PollGroup& group = plan.groups[index];
    if (!is_spread(config, plan, index)) {
      groups.push_back(group);
      continue;
    }
    for (std::size_t block = 0; block < group.count; ++block) {
      const Duration lead =
          group.period / static_cast<Duration::rep>(group.count) * static_cast<Duration::rep>(block);
      // In step with the fastest group, it needs no poll and no state of its own.
      groups.push_back({group.first + block, 1, group.period, fastest > 0s ? lead - lead % fastest : lead});
    }
  }
  plan.groups = std::move(groups);
}

/// The share of the wire that the polls ask for, with flat-out ones counted as very frequent.
double demand_of(const StationConfig& config) {
  const LivePlan plan = plan_polls(config, config.speed);
  double demand = 0;
  for (const PollGroup& group : plan.groups) {
    for (const drivers::Block& block : plan.blocks_of(group))
      demand += to_seconds(read_time(config, block)) / to_seconds(std::max<Duration>(group.period, 1ms));
  }
  return demand;
}

}  // namespace

std::shared_ptr<const drivers::Profile> cheapest_profile(const StationConfig& config) {
  if (!config.profile->mirrored || config.address.is_broadcast()) return config.profile;
  StationConfig other = config;
  other.profile = config.profile->mirrored;
  return demand_of(other) < demand_of(config) ? other.profile : config.profile;
}

const PollGroup* LivePlan::group_of(const drivers::Profile& profile, drivers::PointId point) const {
  if (profile.total && point == profile.total->lifetime) point = source_of(*profile.total);
  const auto found = std::ranges::find_if(
      groups, [&](const PollGroup& group) { return drivers::covers(profile, blocks_of(group), point); });
  return found != groups.end() ? &*found : nullptr;
}

LivePlan plan_polls(const StationConfig& config, const LineSpeed& speed) {
  const drivers::Profile& profile = *config.profile;
  std::map<Duration, std::vector<drivers::PointId>> by_period;
  for (const auto& [point, period] : wanted_periods(config)) by_period[period].push_back(point);

  LivePlan plan;
  const auto add = [&](std::span<const drivers::PointId> points, Duration period) {
    std::vector<drivers::Block> blocks = drivers::plan_reads(profile, points, speed);
    if (!blocks.empty()) plan.groups.push_back({plan.blocks.size(), blocks.size(), period});
    std::ranges::move(blocks, std::back_inserter(plan.blocks));
  };
  for (auto period = by_period.begin(); period != by_period.end(); ++period) {
    for (auto slower = std::next(period); slower != by_period.end(); ++slower)
      take_carried(profile, speed, slower->second, period->second);
    add(period->second, period->first);
  }
  // With no live points, any readable one still shows whether the instrument is there.
  for (auto point = profile.points.begin(); plan.blocks.empty() && point != profile.points.end(); ++point) {
    if (point->readable) add({&point->id, 1}, config.poll);
  }
  if (plan.groups.empty()) plan.groups.push_back({.period = config.poll});
  if (plan.groups.size() > 1) spread(config, plan);
  return plan;
}

std::vector<drivers::Block> plan_live(const StationConfig& config, const LineSpeed& speed) {
  return plan_polls(config, speed).blocks;
}

bool keeps_total(const StationConfig& config) {
  const auto& total = config.profile->total;
  return total && !config.address.is_broadcast() && std::ranges::count(config.points, total->lifetime) > 0;
}

const drivers::Point* total_source(const StationConfig& config) {
  const auto& total = config.profile->total;
  return total && keeps_total(config) ? &config.profile->points[source_of(*total)] : nullptr;
}

Duration period_of(const StationConfig& config, drivers::PointId point) {
  if (config.point_poll.empty()) return config.poll;
  const LivePlan plan = plan_polls(config, config.speed);
  const PollGroup* group = plan.group_of(*config.profile, point);
  return group != nullptr ? group->period : config.poll;
}

Duration shortest_period(const StationConfig& config) {
  return config.point_poll.empty() ? config.poll : plan_polls(config, config.speed).groups.front().period;
}

Duration read_time(const StationConfig& config, const drivers::Block& block, bool recurring) {
  const auto codec = config.profile->protocol->make_codec(config.address, config.options);
  const drivers::Request request{.first = block.first, .count = block.count, .recurring = recurring};
  return config.gap + config.speed.wire_time(codec->typical_characters(request)) + config.profile->latency;
}

}  // namespace multidrop::config
