#pragma once

#include <optional>
#include <vector>

#include "daemon/station/work.h"

namespace multidrop {

struct Turn {
  std::size_t station = 0;
  Work work = Work::poll;
};

/// Shares one wire among its stations. See docs/bus.md for the rules.
class Scheduler {
 public:
  explicit Scheduler(std::size_t stations) : demands_(stations) {}

  void update(std::size_t station, const Demand& demand);
  const Demand& demand(std::size_t station) const { return demands_[station]; }

  /// Whose turn it would be if the wire were free at `at`.
  std::optional<Turn> pick(Instant at) const;
  /// When there may next be a turn, given that there is none at `at`.
  Instant next_after(Instant at) const;
  Instant alarm_clock() const { return alarm_clock_; }
  /// Books a finished exchange.
  void charge(Work work, Duration bus_time, Instant now);

  /// The share of the wire that the periodic polls ask for.
  double load() const { return load_; }
  bool saturated() const { return any_flat_out_ || load_ > 1; }

 private:
  std::optional<Turn> longest_waiting(Work work, Instant Demand::*ready, Instant at) const;
  std::optional<Turn> pick_poll(Instant at) const;
  bool fits_before_next_poll(Duration cost, Instant at) const;

  std::vector<Demand> demands_;
  double load_ = 0;
  bool any_flat_out_ = false;
  bool any_starting_ = false;
  Instant alarm_clock_ = never;

  Duration owed_to_polls_{};
  Duration settings_credit_{};
  Work last_work_ = Work::poll;
};

}  // namespace multidrop
