#include "daemon/bus/scheduler.h"

#include <algorithm>
#include <utility>

#include "daemon/config/poll_rates.h"

namespace multidrop::bus {
namespace {

/// While commands keep polls waiting, polls earn three fifths of that time as credit, which keeps them above
/// a third of the bus. They use it only past a threshold, so that a short burst of commands goes through at
/// once.
constexpr Duration poll_credit_threshold = 200ms;
constexpr Duration max_poll_credit = 1s;
Duration poll_credit_for(Duration command_time) { return command_time * 3 / 5; }

/// On a saturated bus, settings earn a little less than a twentieth of the time.
constexpr Duration max_settings_credit = 3s;
Duration settings_credit_for(Duration other_time) { return other_time / 24; }

/// How long maintenance, a first poll or a retry waits for spare time before it goes ahead of periodic polls.
constexpr Duration max_deferral = 1s;

/// Of one station, so that the sum cannot overflow.
constexpr double max_load = 1000;

/// `never` for a poll that can wait.
Instant deadline_of(const station::Demand& demand, Instant at) {
  return at >= demand.periodic_from ? demand.poll_deadline : never;
}

}  // namespace

void Scheduler::update(std::size_t station, const station::Demand& demand) {
  using station::Demand;
  const Demand before = std::exchange(demands_[station], demand);
  if (demand.wakes_sleeper) {
    waking_ = station;
  } else if (waking_ == station) {
    waking_.reset();
  }
  count(before, -1);
  count(demand, 1);
  for (const auto time :
       {&Demand::command, &Demand::maintenance, &Demand::spare, &Demand::settings, &Demand::wake_at}) {
    if (demand.*time <= earliest_.*time) {
      earliest_.*time = demand.*time;
    } else if (before.*time == earliest_.*time) {
      earliest_.*time = (*std::ranges::min_element(demands_, {}, time)).*time;
    }
  }
}

void Scheduler::count(const station::Demand& demand, int sign) {
  load_ += sign * static_cast<std::int64_t>(std::min(demand.load, max_load) * whole_wire);
  flat_out_ += demand.flat_out ? sign : 0;
  starting_ += demand.starting ? sign : 0;
  urgent_ += demand.urgent ? sign : 0;
}

std::optional<Turn> Scheduler::pick(Instant at) const {
  if (waking_) {
    const station::Demand& demand = demands_[*waking_];
    if (demand.maintenance <= at) return Turn{*waking_, station::Work::maintenance};
    if (demand.poll <= at && !demand.poll_held_by_command) return Turn{*waking_, station::Work::poll};
  }
  if (const auto urgent = urgent_ > 0 ? pick_urgent(at) : std::nullopt) return urgent;
  const auto poll = pick_poll(at);
  if (const auto command = longest_waiting(station::Work::command, &station::Demand::command, at)) {
    return poll && poll_credit_ > poll_credit_threshold ? poll : command;
  }

  if (const auto maintenance = pick_maintenance(at)) {
    if (!poll) return maintenance;
    const bool poll_can_wait = deadline_of(demands_[poll->station], at) == never ||
                               at - demands_[maintenance->station].maintenance >= max_deferral;
    if (poll_can_wait && last_work_ != station::Work::maintenance) return maintenance;
  }

  if (const auto spare = poll ? std::nullopt : pick_spare(at)) return spare;
  if (const auto settings = starting_ > 0
                                ? std::nullopt
                                : longest_waiting(station::Work::settings, &station::Demand::settings, at)) {
    const Duration cost = demands_[settings->station].settings_cost;
    if (settings_credit_ >= std::min(cost, max_settings_credit) ||
        (!poll && fits_before(&station::Demand::poll, cost, at))) {
      return settings;
    }
  }
  return poll;
}

Instant Scheduler::next_after(Instant at) const {
  Instant next = never;
  for (const station::Demand& demand : demands_) {
    for (const Instant ready :
         {demand.command, demand.poll, demand.maintenance, demand.spare, demand.settings}) {
      if (ready > at) next = std::min(next, ready);
    }
  }
  return next;
}

void Scheduler::charge(const Turn& turn, Duration bus_time, Instant now) {
  const station::Work work = turn.work;
  if (work == station::Work::poll && demands_[turn.station].flat_out) last_flat_out_turn_ = now;
  if (work == station::Work::maintenance) last_maintenance_[turn.station] = now;
  last_work_ = work;
  last_station_ = turn.station;

  if (std::ranges::none_of(demands_, [&](const station::Demand& demand) { return demand.poll <= now; })) {
    poll_credit_ = {};
  } else if (work == station::Work::command) {
    poll_credit_ = std::min(poll_credit_ + poll_credit_for(bus_time), max_poll_credit);
  } else if (work == station::Work::poll) {
    poll_credit_ = std::max<Duration>(poll_credit_ - bus_time, 0s);
  }

  if (work == station::Work::settings) {
    // A time-out costs far more than was foreseen, and a full bus makes that up before the next.
    settings_credit_ =
        std::max<Duration>(settings_credit_ - bus_time, saturated() ? -max_settings_credit : 0s);
  } else if (earliest_.settings <= now) {
    settings_credit_ = std::min(settings_credit_ + settings_credit_for(bus_time), max_settings_credit);
  }
}

std::optional<Turn> Scheduler::longest_waiting(station::Work work, Instant station::Demand::* ready,
                                               Instant at) const {
  if (earliest_.*ready > at) return std::nullopt;
  const auto first = std::ranges::find(demands_, earliest_.*ready, ready);
  return Turn{static_cast<std::size_t>(first - demands_.begin()), work};
}

/// The station that went last goes on, so that its write follows its reads.
std::optional<Turn> Scheduler::pick_urgent(Instant at) const {
  for (std::size_t step = 0; step < demands_.size(); ++step) {
    const std::size_t i = (last_station_ + step) % demands_.size();
    if (demands_[i].urgent && demands_[i].command <= at) return Turn{i, station::Work::command};
  }
  return std::nullopt;
}

/// Stations take turns, or one with a series of probes would keep the others' scaling from being read.
std::optional<Turn> Scheduler::pick_maintenance(Instant at) const {
  if (earliest_.maintenance > at) return std::nullopt;
  const auto waiting_since = [&](std::size_t i) {
    return std::max(demands_[i].maintenance, last_maintenance_[i]);
  };
  std::optional<Turn> best;
  for (std::size_t i = 0; i < demands_.size(); ++i) {
    if (demands_[i].maintenance <= at && (!best || waiting_since(i) < waiting_since(best->station)))
      best = Turn{i, station::Work::maintenance};
  }
  return best;
}

/// While the bus has room, the poll with the earliest deadline goes first, so that fast stations keep their
/// rate. On an overloaded bus no deadline can be met, so stations take turns.
std::optional<Turn> Scheduler::pick_poll(Instant at) const {
  const bool has_room = load() <= (flat_out_ > 0 ? 1 - config::flat_out_share : 1);
  const auto rank = [&](const station::Demand& demand) {
    // Time-outs can leave no room where the load says that there is.
    const Instant waiting_since = demand.flat_out ? last_flat_out_turn_ : demand.poll;
    const Instant deadline = deadline_of(demand, at);
    if (!has_room) return std::pair{never, demand.last_turn};
    if (deadline != never) return std::pair{deadline, demand.last_turn};
    const bool starved = at - waiting_since >= max_deferral;
    if (demand.flat_out) return std::pair{starved ? Instant{} : never, demand.last_flat_out_turn};
    // Polls that were due sooner go first, or the retries of two dying stations would take every turn.
    return std::pair{starved ? waiting_since + max_deferral : never, demand.last_turn};
  };
  std::optional<Turn> best;
  std::pair<Instant, Instant> best_rank;
  for (std::size_t i = 0; i < demands_.size(); ++i) {
    if (demands_[i].poll > at || demands_[i].poll_held_by_command) continue;
    if (const auto own = rank(demands_[i]); !best || own < best_rank) {
      best = Turn{i, station::Work::poll};
      best_rank = own;
    }
  }
  return best;
}

std::optional<Turn> Scheduler::pick_spare(Instant at) const {
  if (earliest_.spare > at) return std::nullopt;
  std::optional<Turn> best;
  for (std::size_t i = 0; i < demands_.size(); ++i) {
    const station::Demand& demand = demands_[i];
    if (demand.spare > at || (best && demand.spare >= demands_[best->station].spare)) continue;
    const auto limit =
        demand.spare_may_delay_polls ? &station::Demand::poll_deadline : &station::Demand::poll;
    if (demand.spare_cost == 0s || fits_before(limit, demand.spare_cost, at))
      best = Turn{i, station::Work::spare};
  }
  return best;
}

bool Scheduler::fits_before(Instant station::Demand::* limit, Duration cost, Instant at) const {
  return std::ranges::none_of(demands_,
                              [&](const station::Demand& demand) { return demand.*limit < at + cost; });
}

}  // namespace multidrop::bus
