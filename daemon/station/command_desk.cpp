#include "daemon/station/command_desk.h"

#include <algorithm>
#include <utility>

#include "daemon/host/log.h"
#include "drivers/text.h"

namespace multidrop {
namespace {

constexpr std::size_t longest_logged_value = 64;

/// The same for commands that ask the same thing, however the value is spelt.
std::string meaning_of(const Ticket& ticket) {
  const Command& command = ticket.command;
  std::string value = command.value;
  if (ticket.point == nullptr || ticket.point->kind != Point::Kind::text) {
    const auto number = Decimal::parse(trimmed(value));
    value = number ? number->trimmed().text() : lower_case(trimmed(value));
  }
  return fmt::format("{} {} {}", name_of(command.operation), command.point, value);
}

/// Whether only the last of several writes to the point matters.
bool is_plain_number(const Ticket& ticket) {
  return ticket.command.operation == Operation::set && ticket.point->kind == Point::Kind::number &&
         ticket.point->repeatable && ticket.point->selects.empty();
}

void log_result(const std::string& station, const Command& command, const Result& result) {
  const bool reads_only =
      command.operation == Operation::get ||
      (command.operation == Operation::raw && command.request.kind == Request::Kind::read);
  const bool went_wrong = result.status == Status::failed || result.status == Status::unknown;
  const log::Level level = reads_only   ? log::Level::debug
                           : went_wrong ? log::Level::warning
                                        : log::Level::info;
  if (!log::enabled(level)) return;

  std::string line = fmt::format("station {}: {} ", station, name_of(command.operation));
  line +=
      command.operation == Operation::raw ? result.bytes_sent : command.point.substr(0, longest_logged_value);
  if (command.operation == Operation::set) line += " to " + command.value.substr(0, longest_logged_value);
  if (command.id) line += fmt::format(" (id {})", command.id->substr(0, longest_logged_value));
  line += fmt::format(": {}", name_of(result.status));
  if (result.reading && result.reading->good()) line += ", holds " + to_text(result.reading->value);
  if (result.persisted) line += ", in EEPROM";
  if (!result.objection.error.empty()) line += ": " + result.objection.error;
  log::write(level, line);
}

}  // namespace

Objection expiry_objection() { return {"expired", "its time ran out before it could be sent"}; }

std::optional<Ticket> CommandDesk::receive(Command command, Moment now) {
  Duration wait = longest_wait;
  if (command.expires) wait = std::clamp(*command.expires, now.wall, now.wall + longest_wait) - now.wall;
  const Point* point = station_.profile().find(command.point);
  Ticket ticket{std::move(command), point, now.steady, now.steady + wait};

  if (ticket.command.objection) {
    turn_down(ticket, Status::rejected, *ticket.command.objection, now);
    return std::nullopt;
  }
  if (is_repeat(ticket, now)) return std::nullopt;
  return ticket;
}

void CommandDesk::enqueue(Ticket ticket, bool value_vetted, Moment now) {
  if (value_vetted && is_plain_number(ticket)) {
    for (auto older = waiting_.rbegin(); older != waiting_.rend(); ++older) {
      if (older->command.operation == Operation::get) continue;
      if (!is_plain_number(*older)) break;
      if (older->point != ticket.point) continue;
      turn_down(*older, Status::superseded, {"superseded", "a newer value arrived before this one was sent"},
                now);
      waiting_.erase(std::next(older).base());
      break;
    }
  }
  if (waiting_.size() >= most_waiting) {
    turn_down(ticket, Status::rejected,
              {"queue_full", fmt::format("{} commands are already waiting for this station", most_waiting)},
              now);
    return;
  }
  waiting_.push_back(std::move(ticket));
}

Ticket CommandDesk::take_next() {
  Ticket ticket = std::move(waiting_.front());
  waiting_.pop_front();
  return ticket;
}

Instant CommandDesk::next_deadline() const {
  Instant deadline = never;
  for (const Ticket& ticket : waiting_) deadline = std::min(deadline, ticket.deadline);
  return deadline;
}

void CommandDesk::expire(Moment now) {
  const auto is_overdue = [&](const Ticket& ticket) { return ticket.deadline <= now.steady; };
  for (const Ticket& ticket : waiting_) {
    if (is_overdue(ticket)) turn_down(ticket, Status::expired, expiry_objection(), now);
  }
  waiting_.remove_if(is_overdue);
}

void CommandDesk::reject_all(const Objection& objection, Moment now) {
  while (!waiting_.empty()) turn_down(take_next(), Status::rejected, objection, now);
}

void CommandDesk::answer(const Ticket& ticket, Result result, Moment now) {
  const Command& command = ticket.command;
  result.time = now.wall;
  result.id = command.id;
  result.operation = command.operation;
  result.point = command.point;
  log_result(station_.name(), command, result);
  tell(command.done, result);

  if (!ticket.holds_id) return;
  KnownId& known = ids_.at(*command.id);
  for (const auto& done : std::exchange(known.repeats, {})) tell(done, result);
  known.result = std::move(result);
}

void CommandDesk::turn_down(const Ticket& ticket, Status status, Objection objection, Moment now) {
  answer(ticket, {.status = status, .objection = std::move(objection)}, now);
}

bool CommandDesk::is_repeat(Ticket& ticket, Moment now) {
  if (!ticket.command.id) return false;
  forget_old_ids(now.steady);
  const std::string meaning = meaning_of(ticket);
  const auto [entry, is_new] = ids_.try_emplace(*ticket.command.id, KnownId{meaning, now.steady});
  KnownId& known = entry->second;
  if (is_new) {
    ids_by_age_.push_back(entry);
    ticket.holds_id = true;
  } else if (known.meaning != meaning) {
    turn_down(ticket, Status::rejected,
              {"id_reused", "this id was used for another point or value in the last ten minutes"}, now);
  } else if (known.result) {
    tell(ticket.command.done, *known.result);
  } else {
    known.repeats.push_back(std::move(ticket.command.done));
  }
  return !is_new;
}

void CommandDesk::forget_old_ids(Instant now) {
  while (!ids_by_age_.empty()) {
    const KnownId& oldest = ids_by_age_.front()->second;
    if (!oldest.result || (ids_.size() < most_ids && now - oldest.first_seen < id_lifetime)) return;
    ids_.erase(ids_by_age_.front());
    ids_by_age_.pop_front();
  }
}

void CommandDesk::tell(const std::function<void(const Result&)>& done, const Result& result) {
  if (result.operation != Operation::raw) listener_.on_result(station_, result);
  if (done) done(result);
}

}  // namespace multidrop
