#include "daemon/station/commands/command_queue.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "base/text.h"
#include "base/yaml/field.h"
#include "daemon/station/commands/permission.h"
#include "daemon/station/commands/ramp.h"

namespace multidrop::station {
namespace {

constexpr std::size_t max_logged_value = 64;

/// The same for commands that ask the same thing, however the value is spelt.
std::string signature_of(const PendingCommand& pending) {
  const Command& command = pending.command;
  std::string value = command.value;
  if (pending.point == nullptr || pending.point->kind != drivers::Point::Kind::text) {
    const auto number = Decimal::parse(trimmed(value));
    value = number ? number->trimmed().text() : lower_case(trimmed(value));
  }
  return fmt::format("{} {} {} {} {}", name_of(command.operation), command.point, value,
                     command.ramp.value_or(0s).count(), command.lease.value_or(0s).count());
}

/// Whether only the last of several writes to the point matters.
bool is_plain_number(const PendingCommand& pending) {
  return pending.command.operation == Operation::set && pending.point->kind == drivers::Point::Kind::number &&
         pending.point->repeatable && pending.point->selects.empty() && !pending.command.member.group;
}

bool is_renewal(const Command& command) {
  return command.operation == Operation::lease && command.value == "renew";
}

bool only_reads(const Command& command) {
  return command.operation == Operation::get ||
         (command.operation == Operation::raw && command.request.kind == drivers::Request::Kind::read);
}

void log_result(const std::string& station, const Command& command, const Result& result) {
  const bool is_routine = only_reads(command) || command.origin == Origin::ramp_step ||
                          (is_renewal(command) && result.succeeded());
  const bool went_wrong = result.status == Status::failed || result.status == Status::unknown;
  const log::Level level = is_routine   ? log::Level::debug
                           : went_wrong ? log::Level::warning
                                        : log::Level::info;
  if (!log::enabled(level)) return;

  std::string line =
      fmt::format("station {}: {}{} ", station, command.origin == Origin::fallback ? "fallback: " : "",
                  name_of(command.operation));
  if (command.operation == Operation::lease) line += command.value.substr(0, max_logged_value);
  line += command.operation == Operation::raw ? result.bytes_sent : command.point.substr(0, max_logged_value);
  if (command.operation == Operation::set) line += " to " + command.value.substr(0, max_logged_value);
  if (command.ramp) line += " over " + yaml::duration_text(*command.ramp);
  if (command.lease) line += " under a lease of " + yaml::duration_text(*command.lease);
  if (command.id) line += fmt::format(" (id {})", command.id->substr(0, max_logged_value));
  line += fmt::format(": {}", name_of(result.status));
  if (result.reading && result.reading->good()) line += ", holds " + drivers::to_text(result.reading->value);
  if (result.persisted) line += ", in EEPROM";
  if (!result.error.message.empty()) line += ": " + result.error.message;
  log::write(level, line);
}

}  // namespace

drivers::CommandError expiry_error() { return {"expired", "its time ran out before it could be sent"}; }

void PendingCommand::apply_expiry(Moment now) {
  if (!command.expires) return;
  const WallTime expires = std::clamp(*command.expires, now.wall, now.wall + 1h);
  deadline = std::min(deadline, now.steady + (expires - now.wall));
}

std::optional<drivers::CommandError> PendingCommand::cancellation() const {
  if (auto ended = command.ramp_state ? command.ramp_state->ending() : std::nullopt) return ended;
  return command.member.group ? command.member.group->error_for(command.member.index) : std::nullopt;
}

std::optional<PendingCommand> CommandQueue::receive(Command command, Duration age, Moment now) {
  const drivers::Point* point = station_.profile().find(command.point);
  // A tool's time comes from the same clock.
  if (command.expires && is_unset(now.wall) && !command.from_tool && !command.error) {
    command.error = {"clock_unset",
                     R"(the gateway's clock is not set, so it cannot tell whether "expires" has passed)"};
  }
  Duration wait = max_wait - (only_reads(command) ? 0s : age);
  if (command.member.group) wait += wait_per_member * static_cast<int>(command.member.group->size() - 1);
  PendingCommand pending{std::move(command), point, now.steady, now.steady + wait};
  pending.apply_expiry(now);
  if (pending.command.error) {
    refuse(pending, Status::rejected, *pending.command.error, now);
    return std::nullopt;
  }
  if (is_repeat(pending, now)) return std::nullopt;
  return pending;
}

void CommandQueue::enqueue(PendingCommand pending, bool value_validated, Moment now) {
  if (value_validated && is_plain_number(pending)) {
    for (auto older = waiting_.rbegin(); older != waiting_.rend(); ++older) {
      if (older->command.operation == Operation::get) continue;
      if (!is_plain_number(*older)) break;
      if (older->point != pending.point) continue;
      refuse(*older, Status::superseded, {"superseded", "a newer value arrived before this one was sent"},
             now);
      waiting_.erase(std::next(older).base());
      break;
    }
  }
  const bool joins_group = pending.command.member.group && !waiting_.empty() &&
                           waiting_.back().command.member.group == pending.command.member.group;
  if (waiting_.size() >= max_waiting && !joins_group) {
    refuse(pending, Status::rejected,
           {"queue_full", fmt::format("{} commands are already waiting for this station", max_waiting)}, now);
    return;
  }
  waiting_.push_back(std::move(pending));
}

PendingCommand CommandQueue::take_next() {
  PendingCommand pending = std::move(waiting_.front());
  waiting_.pop_front();
  return pending;
}

Instant CommandQueue::next_deadline() const {
  Instant deadline = never;
  for (const PendingCommand& pending : waiting_) deadline = std::min(deadline, pending.deadline);
  return deadline;
}

void CommandQueue::expire(Moment now) {
  for (auto pending = waiting_.begin(); pending != waiting_.end();) {
    const auto cancellation = pending->cancellation();
    if (!cancellation && pending->deadline > now.steady) {
      ++pending;
      continue;
    }
    refuse(*pending, cancellation ? Status::rejected : Status::expired, cancellation.value_or(expiry_error()),
           now);
    pending = waiting_.erase(pending);
  }
}

void CommandQueue::on_clock_step(Moment now) {
  for (PendingCommand& pending : waiting_) pending.apply_expiry(now);
}

void CommandQueue::reject_all(const drivers::CommandError& error, Moment now) {
  while (!waiting_.empty()) refuse(take_next(), Status::rejected, error, now);
}

void CommandQueue::reject_writes(const drivers::CommandError& error, Moment now) {
  const auto writes = [this](const PendingCommand& pending) {
    return may_change_instrument(station_.config(), pending.command);
  };
  for (const PendingCommand& pending : waiting_) {
    if (writes(pending)) refuse(pending, Status::rejected, error, now);
  }
  waiting_.remove_if(writes);
}

bool CommandQueue::has_leased_command() const {
  return std::ranges::any_of(waiting_,
                             [](const PendingCommand& pending) { return pending.command.lease.has_value(); });
}

void CommandQueue::release_leases() {
  for (PendingCommand& pending : waiting_) pending.command.lease.reset();
}

void CommandQueue::answer(const PendingCommand& pending, Result result, Moment now) {
  const Command& command = pending.command;
  result.time = now.wall;
  result.id = command.id;
  result.operation = command.operation;
  result.point = command.point;
  log_result(station_.name(), command, result);
  if (command.member.group) command.member.group->finish(command.member.index, result);
  notify(command.origin, command.done, result);
  if (pending.holds_id) ids_.edit().answer(*command.id, result, now.steady);
}

void CommandQueue::refuse(const PendingCommand& pending, Status status, drivers::CommandError error,
                          Moment now) {
  answer(pending, {.status = status, .error = std::move(error)}, now);
}

bool CommandQueue::is_repeat(PendingCommand& pending, Moment now) {
  using Use = Ids::Use;
  const Command& command = pending.command;
  // A renewal does no harm twice, and its result must say whether the lease is running now.
  if (!command.id || command.origin != Origin::client || is_renewal(command)) return false;
  const Use use = ids_.edit().note(
      *command.id, signature_of(pending), now.steady,
      [this, done = command.done](const Result& result) { notify(Origin::client, done, result); });
  if (use == Use::reuse) refuse(pending, Status::rejected, Ids::reuse_error(), now);
  if (use == Use::repeat && command.member.group) command.member.group->finish(command.member.index, {});
  pending.holds_id = use == Use::first;
  return !pending.holds_id;
}

void CommandQueue::notify(Origin origin, const std::function<void(const Result&)>& done,
                          const Result& result) {
  if (origin == Origin::client && result.operation != Operation::raw) listener_.on_result(station_, result);
  if (done) done(result);
}

}  // namespace multidrop::station
