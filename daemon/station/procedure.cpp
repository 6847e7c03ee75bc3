#include "daemon/station/procedure.h"

#include <utility>

#include "daemon/station/sweep.h"

// Conditions never contain a co_await, and no co_await has a braced argument: g++ 12 miscompiles both.

namespace multidrop {

Procedure::Procedure(const Workbench& bench, Ticket ticket, Moment now)
    : bench_(bench), profile_(*bench.settings.profile), ticket_(std::move(ticket)), now_(now), task_(run()) {
  task_.start();
}

Instant Procedure::deadline() const {
  return has_written_ && request_.kind == Request::Kind::read ? never : ticket_.deadline;
}

void Procedure::resume(const Outcome& outcome, Moment now) {
  outcome_ = outcome;
  now_ = now;
  std::exchange(paused_, nullptr).resume();
}

void Procedure::abandon(Status status, Objection objection, Moment now) {
  abandoned_.emplace(status, std::move(objection));
  resume({}, now);
}

Task Procedure::run() {
  try {
    const Operation operation = ticket_.command.operation;
    Task steps = operation == Operation::set ? set() : operation == Operation::get ? get() : raw();
    co_await steps;
  } catch (const Verdict& verdict) {
    result_.status = verdict.status;
    result_.objection = verdict.objection;
    // "Never sent" is no longer true of a value that has gone out.
    if (value_sent_ && verdict.status != Status::failed) {
      result_.status = result_.reading ? Status::failed : Status::unknown;
    }
  }
}

Task Procedure::get() {
  const Point& point = *ticket_.point;
  co_await read_one(point.id);
  result_.reading = bench_.reporter.read(point);
  if (read_refusal_ && !result_.reading->good())
    throw Verdict(Status::failed, {"refused", read_refusal_->text});
}

Task Procedure::raw() {
  co_await ask(ticket_.command.request);
  has_written_ = request_.kind != Request::Kind::read;
  result_.reply = outcome_.reply;
  result_.bytes_sent = outcome_.sent;
  result_.bytes_received = outcome_.received;
  if (outcome_.reply.refusal) throw Verdict(Status::failed, {"refused", outcome_.reply.refusal->text});
  if (outcome_.garbled()) throw Verdict(Status::unknown, {"no_reply", "the reply was damaged"});
  if (outcome_.kind == Outcome::Kind::timeout)
    throw Verdict(Status::unknown, {"no_reply", "nothing answered"});
  if (outcome_.kind == Outcome::Kind::sent) result_.status = Status::sent;
}

Task Procedure::ask(Request request) {
  request_ = std::move(request);
  Pause pause{{}, this};
  co_await pause;
  if (abandoned_) throw Verdict(*abandoned_);
}

Task Procedure::ask_until_answered(Request request) {
  for (int attempt = 0; attempt <= bench_.settings.retries; ++attempt) {
    co_await ask(request);
    if (outcome_.answered()) co_return;
  }
  const Status status = ticket_.command.operation == Operation::get ? Status::unknown : Status::rejected;
  const std::string why =
      outcome_.reply.refusal ? outcome_.reply.refusal->text : "the instrument stopped answering";
  throw Verdict(status, {"no_reply", why});
}

Task Procedure::read_blocks(std::vector<Block> plan) {
  Sweep sweep(profile_, bench_.image, std::move(plan));
  while (!sweep.finished(now_.steady)) {
    Request request = *sweep.request();
    co_await ask_until_answered(std::move(request));
    if (outcome_.reply.refusal) read_refusal_ = outcome_.reply.refusal;
    sweep.take(outcome_.reply, now_.steady);
  }
}

Task Procedure::read(std::vector<PointId> points) {
  return read_blocks(plan_reads(profile_, points, bench_.speed));
}

Task Procedure::read_one(PointId point) { return read({point}); }

}  // namespace multidrop
