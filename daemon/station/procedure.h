#pragma once

#include <optional>
#include <span>
#include <vector>

#include "daemon/station/command_desk.h"
#include "daemon/station/reporter.h"
#include "daemon/station/task.h"
#include "daemon/station/wear_guard.h"
#include "daemon/station/work.h"

namespace multidrop {

/// The parts of a station that a command works with.
struct Workbench {
  const StationSettings& settings;
  const LineSpeed& speed;
  RegisterImage& image;
  Reporter& reporter;
  WearGuard& wear;
  std::span<const Block> scaling;
};

/// The exchanges that carry out one command. It says which request it waits for, and is told the outcome.
class Procedure {
 public:
  Procedure(const Workbench& bench, Ticket ticket, Moment now);
  Procedure(const Procedure&) = delete;
  Procedure& operator=(const Procedure&) = delete;

  const Ticket& ticket() const { return ticket_; }
  /// Null once the result is in.
  const Request* request() const { return paused_ ? &request_ : nullptr; }
  /// When the request must no longer go out. A read-back has no such time.
  Instant deadline() const;
  void resume(const Outcome& outcome, Moment now);
  /// The request will not go out, and no later one either.
  void abandon(Status status, Objection objection, Moment now);

  const Result& result() const { return result_; }
  bool has_written() const { return has_written_; }

 private:
  /// Thrown to end the procedure early.
  struct Verdict : std::exception {
    Verdict(Status how, Objection why) : status(how), objection(std::move(why)) {}
    Status status;
    Objection objection;
  };
  struct Pause : std::suspend_always {
    Procedure* procedure;
    void await_suspend(std::coroutine_handle<> task) const { procedure->paused_ = task; }
  };

  // procedure.cpp: the steps that all commands are made of.
  Task run();
  Task get();
  Task raw();
  Task ask(Request request);
  Task ask_until_answered(Request request);
  Task read_blocks(std::vector<Block> plan);
  Task read(std::vector<PointId> points);
  Task read_one(PointId point);

  // procedure_write.cpp
  struct Write {
    const Point* point = nullptr;
    Encoded encoded;
    Memory memory = Memory::ram;
  };
  Task set();
  Task spare_eeprom(Write& write);
  Task prepare_instrument(const Write& write);
  Task switch_to(PointId point, const char* choice);
  Task deliver_unseen(const Write& write);
  Task deliver_and_read_back(const Write& write, const Condition& expected);
  Task send(const Write& write);
  Task read_back(const Write& write);
  Task read_eeprom(const Write& write);
  void confirm(const Write& write, const Condition& expected, bool memory_certain);
  static Verdict unanswered_write();
  int attempts_at(const Point& point) const;
  std::vector<PointId> preliminaries() const;
  Write prepare(const Point& point, std::string_view text, Memory memory) const;
  Request request_for(const Write& write, Memory memory) const;
  void check_preset(const Write& write) const;
  void check_guard(const Point& point) const;
  bool under_local_control() const;
  bool must_take_control() const;
  bool is_counter(const Point& point) const;
  std::optional<Condition> evidence(const Write& write) const;
  bool took_effect(const Write& write, const Condition& expected) const;

  Workbench bench_;
  const Profile& profile_;
  Ticket ticket_;
  Moment now_;
  Result result_;

  Request request_;
  Outcome outcome_;
  std::coroutine_handle<> paused_;
  std::optional<Verdict> abandoned_;

  bool has_written_ = false;
  bool value_sent_ = false;  ///< The command's own value, as against a switch made on its behalf.
  bool control_pending_ = false;
  std::optional<Refusal> read_refusal_;
  Reading in_eeprom_;
  Reading counter_before_;
  Instant counter_read_at_;

  Task task_;
};

}  // namespace multidrop
