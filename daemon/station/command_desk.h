#pragma once

#include <list>
#include <map>
#include <optional>
#include <vector>

#include "daemon/station/station_view.h"

namespace multidrop {

/// A command that has been taken in and is owed its result.
struct Ticket {
  Command command;
  const Point* point = nullptr;
  Instant arrived;
  Instant deadline;
  bool holds_id = false;  ///< Its result is the one that repeats of its id will get.
};

/// Where a station's commands wait their turn, and the one place where results are given out.
class CommandDesk {
 public:
  static constexpr Duration longest_wait = 10s;
  static constexpr Duration id_lifetime = 10min;
  static constexpr std::size_t most_waiting = 32;
  static constexpr std::size_t most_ids = 10'000;

  CommandDesk(const StationView& station, StationListener& listener)
      : station_(station), listener_(listener) {}

  /// Nothing if the command needs no more attention: its inlet objected, or its id is a repeat.
  std::optional<Ticket> receive(Command command, Moment now);
  /// Only a ticket whose value is known to be good may supersede another.
  void enqueue(Ticket ticket, bool value_vetted, Moment now);

  /// Null when nothing waits.
  const Ticket* next() const { return waiting_.empty() ? nullptr : &waiting_.front(); }
  Ticket take_next();
  Instant next_deadline() const;
  void expire(Moment now);
  void reject_all(const Objection& objection, Moment now);

  void answer(const Ticket& ticket, Result result, Moment now);
  void turn_down(const Ticket& ticket, Status status, Objection objection, Moment now);

 private:
  struct KnownId {
    std::string meaning;
    Instant first_seen;
    std::optional<Result> result;
    std::vector<std::function<void(const Result&)>> repeats;  ///< That came before the result did.
  };
  using KnownIds = std::map<std::string, KnownId>;

  bool is_repeat(Ticket& ticket, Moment now);
  void forget_old_ids(Instant now);
  void tell(const std::function<void(const Result&)>& done, const Result& result);

  const StationView& station_;
  StationListener& listener_;
  std::list<Ticket> waiting_;
  KnownIds ids_;
  std::list<KnownIds::iterator> ids_by_age_;
};

/// For a command that has waited too long.
Objection expiry_objection();

}  // namespace multidrop
