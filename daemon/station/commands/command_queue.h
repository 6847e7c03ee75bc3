#pragma once

#include <list>
#include <optional>

#include "base/on_demand.h"
#include "daemon/station/commands/known_ids.h"
#include "daemon/station/station_view.h"

namespace multidrop::station {

/// A command that has been received and has no result yet.
struct PendingCommand {
  Command command;
  const drivers::Point* point = nullptr;
  Instant arrived;
  Instant deadline;
  bool holds_id = false;    ///< It was the first with its id, so later commands with that id get its result.
  bool urgent = false;      ///< A fallback's first attempt at a point.
  bool must_write = false;  ///< Though the point holds the value, since an earlier write may yet change it.

  /// Brings the deadline forward to `expires`, by the wall clock as it now stands.
  void apply_expiry(Moment now);
  /// Why it must not be sent any more: its group has stopped, or its ramp has ended.
  std::optional<drivers::CommandError> cancellation() const;
};

/// Where a station's commands wait their turn. Every result is given out from here.
class CommandQueue {
 public:
  static constexpr Duration max_wait = 10s;
  /// The members of a group wait for each other's checks and writes.
  static constexpr Duration wait_per_member = 500ms;
  static constexpr std::size_t max_waiting = 32;

  CommandQueue(const StationView& station, StationListener& listener)
      : station_(station), listener_(listener) {}

  /// Nothing if the command has been dealt with: it came with an error, or its id is a repeat.
  /// `age` is how long it may already have waited outside the process.
  std::optional<PendingCommand> receive(Command command, Duration age, Moment now);
  /// Only a command whose value has been validated may supersede another.
  void enqueue(PendingCommand pending, bool value_validated, Moment now);

  /// Null when nothing waits.
  const PendingCommand* next() const { return waiting_.empty() ? nullptr : &waiting_.front(); }
  PendingCommand take_next();
  Instant next_deadline() const;
  /// Ends the commands that are overdue or cancelled.
  void expire(Moment now);
  void on_clock_step(Moment now);
  /// After a reload: keeps the ids that `old` has seen. It must have no command left.
  void take_over(CommandQueue& old) { ids_ = std::move(old.ids_); }
  void reject_all(const drivers::CommandError& error, Moment now);
  void reject_writes(const drivers::CommandError& error, Moment now);
  bool has_leased_command() const;
  void release_leases();

  void answer(const PendingCommand& pending, Result result, Moment now);
  void refuse(const PendingCommand& pending, Status status, drivers::CommandError error, Moment now);

 private:
  using Ids = KnownIds<Result, 10'000>;

  bool is_repeat(PendingCommand& pending, Moment now);
  void notify(Origin origin, const std::function<void(const Result&)>& done, const Result& result);

  const StationView& station_;
  StationListener& listener_;
  std::list<PendingCommand> waiting_;
  OnDemand<Ids> ids_;
};

/// For a command that has waited too long.
drivers::CommandError expiry_error();

}  // namespace multidrop::station
