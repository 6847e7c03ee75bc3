#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "daemon/station/work.h"

namespace multidrop::bus {

struct Turn {
  std::size_t station = 0;
  station::Work work = station::Work::poll;
};

/// Shares one wire among its stations. See docs/bus.md for the rules.
class Scheduler {
 public:
  explicit Scheduler(std::size_t stations) : demands_(stations), last_maintenance_(stations) {}

  void update(std::size_t station, const station::Demand& demand);
  const station::Demand& demand(std::size_t station) const { return demands_[station]; }

  /// Whose turn it would be if the wire were free at `at`.
  std::optional<Turn> pick(Instant at) const;
  /// When there may next be a turn, given that there is none at `at`.
  Instant next_after(Instant at) const;
  Instant wake_at() const { return earliest_.wake_at; }
  /// Accounts for the bus time of a finished exchange.
  void charge(const Turn& turn, Duration bus_time, Instant now);

  /// The share of the wire that the periodic polls ask for.
  double load() const { return static_cast<double>(load_) / whole_wire; }
  bool saturated() const { return flat_out_ > 0 || load() > 1; }

 private:
  /// Loads are added up as integers, so that no rounding error gathers over the years.
  static constexpr double whole_wire = 1e9;

  void count(const station::Demand& demand, int sign);
  std::optional<Turn> longest_waiting(station::Work work, Instant station::Demand::* ready, Instant at) const;
  std::optional<Turn> pick_urgent(Instant at) const;
  std::optional<Turn> pick_maintenance(Instant at) const;
  std::optional<Turn> pick_poll(Instant at) const;
  std::optional<Turn> pick_spare(Instant at) const;
  bool fits_before(Instant station::Demand::* limit, Duration cost, Instant at) const;

  std::vector<station::Demand> demands_;
  std::vector<Instant> last_maintenance_;
  std::optional<std::size_t> waking_;
  // What the demands come to, so that an exchange need not look at every station for every kind of work.
  std::int64_t load_ = 0;
  int flat_out_ = 0;
  int starting_ = 0;
  int urgent_ = 0;
  station::Demand earliest_;  ///< Of each time but that of polls, which changes with every exchange.

  Duration poll_credit_{};
  Duration settings_credit_{};
  Instant last_flat_out_turn_;
  std::size_t last_station_ = 0;
  station::Work last_work_ = station::Work::poll;
};

}  // namespace multidrop::bus
