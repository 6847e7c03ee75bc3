#include "daemon/station/station.h"

#include <algorithm>
#include <utility>

#include "daemon/host/log.h"
#include "daemon/station/permission.h"
#include "daemon/station/procedure.h"

namespace multidrop {
namespace {

Objection stopping() { return {"stopping", "the gateway is stopping, or reloading this bus"}; }

std::string explain(const Outcome& outcome) {
  if (outcome.reply.refusal) return outcome.reply.refusal->text;
  return outcome.garbled() ? "its replies are damaged" : "no reply";
}

}  // namespace

Station::Station(const StationSettings& settings, const LineSpeed& speed, Duty duty, Account& account,
                 StationListener& listener, Moment now)
    : settings_(settings),
      speed_(speed),
      duty_(duty),
      account_(account),
      codec_(settings.profile->protocol->make_codec(settings.address, settings.options)),
      image_(*settings.profile),
      reporter_(*this, settings, image_, account, listener),
      contact_(settings),
      late_(*codec_, std::max(2 * settings.timeout, settings.profile->timeout)),
      poller_(settings, speed, image_, reporter_, contact_),
      wear_(settings, account, now),
      desk_(*this, listener) {}

Station::~Station() = default;

Scale Station::scale(const Point& point) const { return narrowed(settings_, point, reporter_.scale(point)); }

void Station::submit(Command command, Moment now) {
  std::optional<Ticket> ticket = desk_.receive(std::move(command), now);
  if (!ticket) return;
  const Command& asked = ticket->command;

  std::optional<Objection> objection = forbid(settings_, asked, ticket->point);
  if (!objection && winding_down_) objection = stopping();
  // A raw command is how an engineer finds out why a station is offline.
  if (!objection && availability() == Availability::offline &&
      (asked.operation != Operation::raw || !port_open_)) {
    objection = Objection{"offline", "the station is offline: " + offline_because_};
  }
  const bool can_vet =
      !objection && asked.operation == Operation::set && availability() == Availability::online;
  if (can_vet) {
    auto vetted = vet_value(settings_, image_, *ticket->point, asked.value);
    if (auto* found = std::get_if<Objection>(&vetted)) objection = std::move(*found);
  }

  if (objection) {
    desk_.turn_down(*ticket, Status::rejected, *objection, now);
  } else if (ticket->deadline <= now.steady) {
    desk_.turn_down(*ticket, Status::expired, expiry_objection(), now);
  } else {
    desk_.enqueue(std::move(*ticket), can_vet, now);
  }
}

Demand Station::demand() const {
  Demand demand;
  const Ticket* next = desk_.next();
  const bool must_connect =
      next != nullptr && next->command.operation != Operation::raw && availability() != Availability::online;
  if (port_open_ && !winding_down_ && !settings_.address.is_broadcast() &&
      (duty_ == Duty::poll || must_connect)) {
    demand = poller_.demand(late_);
  }
  demand.command = port_open_ ? command_ready() : never;
  demand.alarm_clock = desk_.next_deadline();
  if (procedure_) {
    // Between a write and its read-back the scaling is in doubt, so nothing else is read.
    demand.poll_held_by_command = true;
    demand.upkeep = demand.settings = never;
    if (!in_flight_) demand.alarm_clock = std::min(demand.alarm_clock, procedure_->deadline());
  }
  return demand;
}

Instant Station::command_ready() const {
  if (procedure_) {
    const Instant in_hand_since = std::max(procedure_->ticket().arrived, last_command_end_);
    return std::max(in_hand_since, late_.safe_at(*procedure_->request()));
  }
  const Ticket* next = desk_.next();
  if (next == nullptr || poller_.hurried()) return never;
  const bool reachable = availability() == Availability::online && !contact_.out_of_retries();
  if (!reachable && next->command.operation != Operation::raw) return never;
  return std::max(next->arrived, last_command_end_);
}

const Order* Station::begin(Work work, int lost_on_bus, Moment now) {
  if (work == Work::command) return begin_command(now);
  std::optional<Request> request = poller_.begin(work, late_, now);
  if (!request) return nullptr;
  order_ = {std::move(*request), lost() ? contact_.start_probe(now.steady, lost_on_bus) : settings_.timeout};
  in_flight_ = work;
  return &order_;
}

const Order* Station::begin_command(Moment now) {
  if (!procedure_) {
    const Workbench bench{settings_, speed_, image_, reporter_, wear_, poller_.scaling_plan()};
    procedure_ = std::make_unique<Procedure>(bench, desk_.take_next(), now);
    conclude_command(now);
  }
  if (!procedure_ || late_.safe_at(*procedure_->request()) > now.steady) return nullptr;
  order_ = {*procedure_->request(), settings_.timeout};
  in_flight_ = Work::command;
  return &order_;
}

void Station::finish(const Outcome& outcome, Moment now) {
  const Work work = *std::exchange(in_flight_, std::nullopt);
  late_.note(order_.request, outcome, contact_.reply_time());
  contact_.note(outcome);

  if (work == Work::command) {
    procedure_->resume(outcome, now);
    poller_.watch_scaling(now.steady);
    conclude_command(now);
    if (contact_.failures() > 0) poller_.poll_soon(now.steady);
    return;
  }
  const Availability before = availability();
  const bool live_points_failed = !outcome.answered() && poller_.is_reading_live_points();
  poller_.finish(outcome, now);
  if (live_points_failed && (contact_.out_of_retries() || lost())) {
    if (before != Availability::offline) log::warning("station {}: offline: {}", name(), explain(outcome));
    contact_.lose(now.steady);
    go_offline(explain(outcome), now);
  } else if (before != availability() && duty_ == Duty::poll) {
    log::info("station {}: online", name());
  }
}

void Station::wake(Moment now) {
  desk_.expire(now);
  if (procedure_ && !in_flight_ && procedure_->deadline() <= now.steady) {
    abandon_command(Status::expired, expiry_objection(), now);
  }
}

void Station::port_opened(Moment now) {
  port_open_ = true;
  contact_.start_afresh();
  if (!settings_.address.is_broadcast()) return;
  reporter_.rescaled();
  reporter_.set_availability(Availability::online, now);
}

void Station::port_closed(const std::string& cause, Moment now) {
  port_open_ = false;
  go_offline(cause, now);
}

void Station::wind_down(Moment now) {
  winding_down_ = true;
  desk_.reject_all(stopping(), now);
}

void Station::halt(Moment now) {
  wind_down(now);
  abandon_command(Status::rejected, stopping(), now);
}

void Station::abandon_command(Status status, const Objection& objection, Moment now) {
  if (!procedure_) return;
  procedure_->abandon(status, objection, now);
  conclude_command(now);
}

void Station::conclude_command(Moment now) {
  if (procedure_->request() != nullptr) return;
  const std::unique_ptr<Procedure> done = std::move(procedure_);
  last_command_end_ = now.steady;
  if (done->has_written()) poller_.poll_soon(now.steady);
  desk_.answer(done->ticket(), done->result(), now);
  if (done->result().reading && done->ticket().point->role == Point::Role::setting) {
    reporter_.settings_read(false, now);
  }
}

void Station::go_offline(const std::string& why, Moment now) {
  offline_because_ = why;
  const Objection objection{"offline", "the station is offline: " + why};
  abandon_command(Status::rejected, objection, now);
  desk_.reject_all(objection, now);
  if (!settings_.address.is_broadcast()) poller_.forget();
  reporter_.offline(now);
}

}  // namespace multidrop
