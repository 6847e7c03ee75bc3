#include "daemon/station/polling/poll_schedule.h"

#include <algorithm>
#include <utility>

namespace multidrop::station {
namespace {

/// Between polls that have no block to read, or a flat-out station would spin.
constexpr Duration min_idle_period = 1s;
/// Flat-out points that have waited this long go along with periodic ones, which may always be due.
constexpr Duration max_flat_out_wait = 1s;

/// An extra poll replaces values that may be wrong, so it cannot wait for as long as a periodic one.
constexpr Duration max_extra_poll_wait = 1s;

}  // namespace

PollSchedule::PollSchedule(std::span<const config::PollGroup> groups) {
  groups_.reserve(groups.size());
  for (const config::PollGroup& group : groups) groups_.push_back({group});
}

void PollSchedule::reset() {
  for (Group& group : groups_) group.next = never;
  extra_poll_ = Instant{};
}

Instant PollSchedule::next_due() const { return std::ranges::min_element(groups_, {}, &Group::next)->next; }

void PollSchedule::describe(bool polling, Demand& demand) const {
  demand.flat_out = groups_.front().is_flat_out();
  demand.last_flat_out_turn = groups_.back().is_flat_out() ? demand.last_turn : last_flat_out_turn_;
  const Instant extra_asked = polling ? extra_in_progress_ : extra_poll_;
  const Instant extra_deadline = extra_asked == never ? never : extra_asked + max_extra_poll_wait;
  Instant periodic_from = never;
  for (const Group& group : groups_) {
    if (group.is_flat_out() || group.next == never) continue;
    demand.load += to_seconds(group.cost) / to_seconds(group.period);
    const bool wanted_already = polling ? group.chosen : extra_poll_ < group.next;
    demand.poll_deadline =
        std::min({demand.poll_deadline, extra_deadline, group.next + (wanted_already ? 0s : group.period)});
    periodic_from = std::min(periodic_from, wanted_already ? Instant{} : group.next);
  }
  if (demand.flat_out) demand.periodic_from = periodic_from;
}

void PollSchedule::begin(Instant now) {
  const bool is_first = next_due() == never;
  const bool is_extra = extra_poll_ != never;
  extra_in_progress_ = is_first ? never : extra_poll_;
  extra_poll_ = never;
  for (Group& group : groups_) {
    group.chosen = is_extra;
    if (group.next == never) {
      group.next = now + group.period - group.lead;
    } else if (!group.is_flat_out() && now >= group.next) {
      const auto periods_late = (now - group.next) / group.period;
      missed_ = std::max(missed_, static_cast<std::uint64_t>(periods_late));
      group.next += (periods_late + 1) * group.period;
      group.chosen = true;
    }
  }
  choose_flat_out(now);
  for (Group& group : groups_) {
    if (group.chosen && group.is_flat_out()) group.next = now;
  }
}

/// A periodic poll has priority on the bus, so it leaves flat-out groups to turns of their own.
void PollSchedule::choose_flat_out(Instant now) {
  Group& oldest = *std::ranges::min_element(
      groups_, {}, [](const Group& group) { return group.is_flat_out() ? group.next : never; });
  if (std::ranges::none_of(groups_, &Group::chosen) ||
      (oldest.is_flat_out() && now - oldest.next >= max_flat_out_wait))
    oldest.chosen = true;
}

void PollSchedule::choose_all() {
  for (Group& group : groups_) group.chosen = true;
}

bool PollSchedule::reads_all() const { return std::ranges::all_of(groups_, &Group::chosen); }

bool PollSchedule::reads(const BlockSet& live, const drivers::Point& point) const {
  return std::ranges::any_of(groups_, [&](const Group& group) {
    return group.chosen && live.any_holds(group.first, group.count, point);
  });
}

void PollSchedule::start(BlockSet& live) {
  for (Group& group : groups_) {
    group.cost_so_far = {};
    if (group.chosen) live.start(Pass::poll, group.first, group.count);
  }
}

void PollSchedule::charge(std::size_t block, Duration bus_time) {
  for (Group& group : groups_) {
    if (block >= group.first && block < group.first + group.count) group.cost_so_far += bus_time;
  }
}

std::uint64_t PollSchedule::end(Instant began, Instant now) {
  for (Group& group : groups_) {
    if (!group.chosen) continue;
    if (group.is_flat_out()) last_flat_out_turn_ = now;
    if (group.cost_so_far == 0s) group.next = std::max(group.next, began + min_idle_period);
    group.cost = group.cost == 0s ? group.cost_so_far : (3 * group.cost + group.cost_so_far) / 4;
  }
  return std::exchange(missed_, 0);
}

}  // namespace multidrop::station
