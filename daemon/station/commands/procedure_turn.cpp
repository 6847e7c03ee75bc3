#include <fmt/core.h>

#include "daemon/station/commands/permission.h"
#include "daemon/station/commands/procedure.h"

namespace multidrop::station {
namespace {

constexpr Duration disk_check_interval = 2ms;

}  // namespace

Instant Procedure::suspended_until() const {
  const Membership& member = pending_.command.member;
  if (suspended_until_ != never) return *suspended_until_;
  if (member.group->may_go_on(member.index)) return pending_.arrived;
  return value_sent_ ? member.group->held_up_at() : never;
}

bool Procedure::is_urgent() const {
  const Membership& member = pending_.command.member;
  return !value_sent_ && (pending_.urgent || (member.group && member.group->members()[member.index].stage !=
                                                                  Group::Stage::queued));
}

std::optional<drivers::CommandError> Procedure::cancellation() const {
  if (correcting_) return std::nullopt;
  return cancelled_ || value_sent_ ? cancelled_ : pending_.cancellation();
}

void Procedure::throw_if_cancelled() const {
  if (const auto error = cancellation()) throw Abort(Status::rejected, *error);
}

/// From here on the write counts: it ends the ramps that it is at odds with, and starts its lease.
Task Procedure::wait_for_turn() {
  co_await reach(Group::Stage::checked);
  const Origin origin = pending_.command.origin;
  if (origin == Origin::client || origin == Origin::group) context_.on_write(pending_);
  if (pending_.command.lease && context_.lease != nullptr) co_await start_lease();
  co_await reach(Group::Stage::leased);
}

Task Procedure::start_lease() {
  std::vector<std::string> stations;
  if (const auto& group = pending_.command.member.group) {
    for (const Group::Member& member : group->members()) stations.push_back(member.station);
  }
  context_.lease->start(*pending_.command.lease, stations, now_.steady);
  while (context_.lease->awaits_disk(now_.steady)) co_await suspend(now_.steady + disk_check_interval);
}

Task Procedure::reach(Group::Stage stage) {
  throw_if_cancelled();
  const Membership& member = pending_.command.member;
  if (!member.group) co_return;
  member.group->reach(member.index, stage, now_.steady);
  // The totaliser follows one write to its counter at a time, so that one is read back at once.
  const bool reads_back_now = value_sent_ && is_counter(*pending_.point);
  while (!reads_back_now && !member.group->may_go_on(member.index)) {
    co_await suspend(never);
    if (value_sent_) break;
  }
  throw_if_cancelled();
}

Task Procedure::suspend(Instant until) {
  suspended_until_ = until;
  was_suspended_ = true;
  return exchange({});
}

/// Polls went on while it was suspended, and what they have read costs no frame to check.
void Procedure::check_again(Write& write) {
  if (!was_suspended_ || !freshly_read_) return;
  try {
    if (pending_.command.ramp_state) check_ramp(write);
    check_and_encode(write);
    needless_ = needless_ && image().read(*write.point).is(write.encoded.value);
  } catch (const Abort&) {
    outdate_reads();
  }
}

void Procedure::check_ramp(const Write& write) {
  Ramp& ramp = *pending_.command.ramp_state;
  const drivers::Point& point = *write.point;
  if (pending_.command.origin == Origin::ramp_step) {
    if (const auto change = value_sent_ ? std::nullopt : ramp.find_change(image()))
      throw Abort(Status::rejected, *change);
    return;
  }
  const drivers::Reading present = image().read(point);
  if (present.number() == nullptr) {
    throw Abort(Status::rejected, {"not_available", fmt::format("{} could not be read: {}", point.name,
                                                                context_.registers.explain(point))});
  }
  const auto start = validate_value(context_.config, image(), point, present.number()->text());
  if (!start) {
    throw Abort(Status::rejected, {start.error().reason,
                                   "the ramp cannot start from the present value: " + start.error().message});
  }
  ramp.plan(profile_, image(), point, std::get<Decimal>(write.encoded.value));
}

}  // namespace multidrop::station
