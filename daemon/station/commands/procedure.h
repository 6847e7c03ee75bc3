#pragma once

#include <coroutine>
#include <exception>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/on_demand.h"
#include "daemon/station/commands/command_queue.h"
#include "daemon/station/commands/ramp.h"
#include "daemon/station/commands/task.h"
#include "daemon/station/commands/wear_guard.h"
#include "daemon/station/fallback/lease.h"
#include "daemon/station/polling/poller.h"

namespace multidrop::station {

/// An instrument that says that it is still working on a write gets at least this long.
inline constexpr Duration min_settle_when_accepted = 10s;

/// The parts of a station that a command works with.
struct CommandContext {
  const config::StationConfig& config;
  const LineSpeed& speed;
  RegisterCache& registers;
  Poller& poller;
  Reporter& reporter;
  Totaliser* totaliser;  ///< Null for an instrument without a total.
  WearGuard& wear;
  /// Called when a client's write has passed its checks.
  std::function<void(const PendingCommand&)> on_write;
  Lease* lease;  ///< Null for a station without a fallback.
  /// The presets and the like that we have selected in EEPROM, and not written to since.
  OnDemand<std::map<drivers::PointId, drivers::Value>>& persisted_selections;
};

/// The exchanges that carry out one command. It says which request it waits for, and is told the outcome.
class Procedure {
 public:
  Procedure(const CommandContext& context, PendingCommand pending, Moment now);
  Procedure(const Procedure&) = delete;
  Procedure& operator=(const Procedure&) = delete;

  PendingCommand& pending() { return pending_; }
  /// Null once the result is in, and while it is suspended.
  const drivers::Request* request() const { return paused_ && !suspended_until_ ? &request_ : nullptr; }
  /// It waits for its group or for the disk, and needs no exchange until `resume` has been called.
  bool is_suspended() const { return suspended_until_.has_value(); }
  bool is_finished() const { return !paused_; }
  Instant suspended_until() const;
  /// Its next frames lead up to a write that must not wait for polls.
  bool is_urgent() const;
  /// Set while it waits for a busy or slow instrument, during which the station's polls go on.
  std::optional<Instant> not_before() const { return not_before_; }
  /// It is reading again what a poll in between may have spoilt.
  bool holds_polls() const { return holds_polls_ && !not_before_; }
  /// It is suspended, or the instrument has turned it away as busy, and its value has not been sent.
  bool waits_to_send() const { return (not_before_ || suspended_until_) && !value_sent_; }
  /// When the request must no longer go out. A read-back, and a write that corrects or completes one of ours,
  /// have no such time.
  Instant deadline() const;
  void resume(const Outcome& outcome, Moment now);
  /// The request will not go out, and no later one either.
  void abandon(Status status, drivers::CommandError error, Moment now);
  /// Makes it one to abandon, even after its write. Only the correction of a wrong value still goes on.
  void cancel(const drivers::CommandError& error) { cancelled_ = error; }
  /// Why it is to be abandoned, if it is.
  std::optional<drivers::CommandError> cancellation() const;
  /// Another member of its group has changed what its checks may depend on.
  void outdate_reads() { freshly_read_ = needless_ = false; }

  const Result& result() const { return result_; }
  bool has_written() const { return result_.wrote; }
  /// It has written to an EEPROM, or to a memory that the profile does not name.
  bool may_have_worn() const { return may_have_worn_; }

 private:
  /// Thrown to end the procedure early.
  struct Abort : std::exception {
    Abort(Status how, drivers::CommandError why) : status(how), error(std::move(why)) {}
    Status status;
    drivers::CommandError error;
  };

  struct Pause : std::suspend_always {
    Procedure* procedure;
    void await_suspend(std::coroutine_handle<> task) const { procedure->paused_ = task; }
  };

  // procedure.cpp: the steps that all commands are made of.
  Task run();
  Task get();
  Task raw();
  Task exchange(drivers::Request request);
  Task exchange_with_retries(drivers::Request request, int tries);
  Task read_value(drivers::PointId point);
  Task read(std::vector<drivers::PointId> points);
  Task read_once(std::vector<drivers::PointId> points);
  bool store_reply(const drivers::Block& block);
  void store_refusal(const drivers::Block& block);
  Abort unanswered_read() const;
  void wait_while_busy();
  const drivers::RegisterImage& image() const { return context_.registers.image(); }

  // procedure_set.cpp: what a `set` needs before and after its write.
  struct Write {
    const drivers::Point* point = nullptr;
    std::string text;
    drivers::Memory memory = drivers::Memory::ram;
    drivers::Encoded encoded;
    std::vector<drivers::Reading> scaling;  ///< What it was encoded under.
    bool is_prerequisite = false;           ///< It is in the `before_write` of another.
  };

  Task set();
  Task read_and_encode(Write& write);
  Task get_ready(Write& write);
  Task check_if_needless(Write& write);
  Task finish_persisting(const Write& write);
  Task prepare_instrument(const Write& write);
  Task switch_to(drivers::PointId point, std::string value, drivers::Memory memory);
  std::optional<Write> selection_to_persist(const Write& write) const;
  void report(const Write& write);
  Abort not_held(const Write& write, const drivers::Point& read_back_point);

  std::vector<drivers::PointId> points_to_read_first() const;
  bool is_urgent_zero() const;
  void check_and_encode(Write& write);
  void encode(Write& write) const;
  std::vector<drivers::Reading> scaling_of(const drivers::Point& point) const;
  drivers::Request request_for(const Write& write) const;
  void require_dependencies(const drivers::Point& point) const;
  void check_preset(const Write& write) const;
  void check_guard(const Write& write) const;
  bool must_take_control() const;

  // procedure_prerequisites.cpp: the profile's `before_write`.
  Task write_prerequisites(Write& write);
  Write prerequisite(const drivers::Condition& step) const;
  std::vector<drivers::PointId> points_for_prerequisites(const drivers::Point& point) const;
  bool is_needless(const Write& first) const;

  // procedure_turn.cpp: what a write waits for between its checks and the wire.
  Task wait_for_turn();
  Task start_lease();
  Task reach(Group::Stage stage);
  Task suspend(Instant until);
  void check_ramp(const Write& write);
  void check_again(Write& write);
  void throw_if_cancelled() const;

  // procedure_write.cpp: one value, from its first attempt to its read-back.
  struct Delivery {
    bool acknowledged = false;
    bool needs_no_reply = false;
    bool held = false;
    bool settled = false;  ///< Before `found` was read.
    std::optional<drivers::Reading> found;
  };

  Task deliver(Write& write);
  Task send_until_taken(Write& write);
  Task correct_scaling(Write& write);
  Task send_until_not_busy(Write& write);
  Task send(const Write& write);
  Task write_again(Write& write);
  bool is_rescaled(Write& write);
  bool waits_for_scaling(const Write& write);
  void note_sent(const Write& write);
  Task read_back(Write& write, bool is_last_attempt);
  std::optional<drivers::Condition> expected_read_back(const Write& write) const;
  bool took_effect(const Write& write, const drivers::Condition& expected) const;
  bool has_lowered(const Write& write) const;
  bool is_counter(const drivers::Point& point) const;
  bool is_own(const Write& write) const { return write.point == pending_.point && !write.is_prerequisite; }

  CommandContext context_;
  const drivers::Profile& profile_;
  PendingCommand pending_;
  Moment now_;
  Result result_;

  drivers::Request request_;
  Outcome outcome_;
  std::coroutine_handle<> paused_;
  std::optional<Instant> not_before_;
  std::optional<Instant> suspended_until_;  ///< `never` while it waits for its group.
  bool was_suspended_ = false;
  std::optional<drivers::CommandError> cancelled_;
  std::optional<Abort> abandoned_;
  std::optional<Instant> busy_since_;
  bool write_was_busy_ = false;
  std::string busy_text_;
  std::optional<drivers::Refusal> read_refusal_;
  int frames_read_ = 0;
  bool holds_polls_ = false;

  bool may_have_worn_ = false;
  bool needless_ = false;      ///< The EEPROM holds the value already.
  bool value_sent_ = false;    ///< The command's own value went out, not just a change of mode or control.
  bool freshly_read_ = false;  ///< Nothing has been written since the reads that the write depends on.
  bool control_pending_ = false;
  std::optional<Write> selection_;  ///< To be persisted after the value. It may not be readable by then.
  std::vector<drivers::PointId> prerequisites_sent_;
  int corrections_ = 0;
  bool correcting_ = false;
  bool completing_ = false;  ///< The value is in force, and what is left is to make it last.
  std::optional<Instant> scaling_unchecked_since_;  ///< Our value may be in force under another scaling.
  drivers::Request last_own_write_;
  Instant settled_at_;
  Delivery delivery_;
  std::optional<std::string> write_refusal_;
  drivers::Reading before_write_;  ///< The counter, or the value that the write must lower.
  Instant before_write_at_;
  Task task_;
};

}  // namespace multidrop::station
