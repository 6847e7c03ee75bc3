#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "daemon/config/live_plan.h"
#include "daemon/station/polling/block_set.h"

namespace multidrop::station {

/// When each group of a station's live blocks is due, and which of them a poll reads.
class PollSchedule {
 public:
  explicit PollSchedule(std::span<const config::PollGroup> groups);

  /// The next poll is due at once, and lays down the periods' grids anew.
  void reset();
  /// Asks for one more poll, of every block, outside the periods.
  void poll_soon(Instant now) { extra_poll_ = std::min(extra_poll_, now); }
  /// Likewise, unless every poll reads every block anyway.
  void outdate(Instant now) {
    if (groups_.size() > 1) poll_soon(now);
  }

  /// The poll in progress has to read its values again, and is as urgent as an extra one.
  void hurry(Instant now) { extra_in_progress_ = std::min(extra_in_progress_, now); }

  /// By the periods alone; `never` before the first poll.
  Instant next_due() const;
  Instant next_poll() const { return std::min(next_due(), extra_poll_); }
  /// Fills in the load, and what ranks the poll among those of other stations.
  void describe(bool polling, Demand& demand) const;

  /// Chooses the groups of a poll that begins now.
  void begin(Instant now);
  void choose_all();
  bool reads_all() const;
  bool reads(const BlockSet& live, const drivers::Point& point) const;
  /// Starts the pass over the chosen blocks, or starts it again.
  void start(BlockSet& live);
  /// `block` is an index into the plan.
  void charge(std::size_t block, Duration bus_time);
  /// Returns how many polls were dropped before this one.
  std::uint64_t end(Instant began, Instant now);

 private:
  struct Group : config::PollGroup {
    Instant next = never;  ///< On the period's grid. For a flat-out group, when it was last read.
    Duration cost{};       ///< A moving average.
    Duration cost_so_far{};
    bool chosen = false;

    bool is_flat_out() const { return period == 0s; }
  };

  void choose_flat_out(Instant now);

  std::vector<Group> groups_;
  Instant extra_poll_;
  Instant extra_in_progress_ = never;  ///< When the present poll was asked for, if it is an extra one.
  Instant last_flat_out_turn_;
  std::uint64_t missed_ = 0;
};

}  // namespace multidrop::station
