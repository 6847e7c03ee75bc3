#include <algorithm>

#include "daemon/station/commands/procedure.h"

namespace multidrop::station {
namespace {

/// How often one command writes again because the scaling changed under it.
constexpr int max_corrections = 3;
constexpr Duration min_read_back_interval = 100ms;
constexpr int read_backs_per_settle = 10;
/// The station's other commands wait meanwhile, and expire after as long.
constexpr Duration max_wait_for_scaling = 10s;
constexpr Duration scaling_retry_interval = 500ms;

}  // namespace

/// Leaves what came of it in `delivery_`.
Task Procedure::deliver(Write& write) {
  const drivers::Point& point = *write.point;
  // More than one attempt only for a write that may be lost and is safe to repeat.
  for (int left = point.repeatable && !point.commissioning ? context_.config.retries + 1 : 1; left > 0;
       --left) {
    co_await send_until_taken(write);
    if (!expected_read_back(write)) {
      if (delivery_.acknowledged || delivery_.needs_no_reply) co_return;
      continue;
    }
    if (is_own(write) && control_pending_) {
      // Control is taken only once the value that it will put in force is known to be there.
      if (!delivery_.acknowledged) continue;
      control_pending_ = false;
      co_await switch_to(profile_.control->source, "host", drivers::Memory::ram);
      delivery_ = {.acknowledged = true};
    }

    if (is_own(write)) co_await reach(Group::Stage::written);
    co_await read_back(write, left == 1);
    // Without the acknowledgement, RAM holding the value does not show that EEPROM does.
    const bool memory_certain =
        write.memory == drivers::Memory::ram || point.storage == drivers::Storage::eeprom;
    const bool arrived = delivery_.held || delivery_.found->is(write.encoded.value);
    if (delivery_.acknowledged || (arrived && memory_certain)) co_return;
  }
}

Task Procedure::send_until_taken(Write& write) {
  co_await send_until_not_busy(write);
  // A read-back that follows at once reads the scaling too.
  if (!write.point->readable || write_refusal_ || (is_own(write) && control_pending_))
    co_await correct_scaling(write);
  if (write_refusal_)
    throw Abort(Status::failed,
                {"refused", (is_own(write) ? "" : write.point->name + ": ") + *write_refusal_});
}

/// Writes again until the scaling is the same after the write as before it.
Task Procedure::correct_scaling(Write& write) {
  const drivers::Point& point = *write.point;
  while (!point.scaled_by.empty() && !point.commissioning && !context_.config.address.is_broadcast()) {
    co_await read(point.scaled_by);
    if (waits_for_scaling(write)) continue;
    if (!is_rescaled(write)) break;
    co_await write_again(write);
  }
}

Task Procedure::send_until_not_busy(Write& write) {
  do {
    if (is_own(write)) co_await get_ready(write);
    if (!write.is_prerequisite && !write.point->before_write.empty()) co_await write_prerequisites(write);
    co_await send(write);
    if (write_was_busy_) wait_while_busy();
  } while (write_was_busy_);
}

Task Procedure::send(const Write& write) {
  const drivers::Point& point = *write.point;
  if (is_own(write) && !value_sent_ && (is_counter(point) || point.must_lower)) {
    if (is_counter(point)) context_.totaliser->observe_counter(now_);
    before_write_ =
        image().read(profile_.points[is_counter(point) ? *profile_.total->counter : point.must_lower->point]);
    before_write_at_ = now_.steady;
  }
  if (const auto expected = is_counter(point) ? expected_read_back(write) : std::nullopt)
    context_.totaliser->begin_write(std::get<Decimal>(expected->value));
  drivers::Request request = request_for(write);
  co_await exchange(std::move(request));
  freshly_read_ = false;
  write_was_busy_ = outcome_.refused_as(drivers::Refusal::Kind::busy);
  if (!write_was_busy_) note_sent(write);
}

void Procedure::note_sent(const Write& write) {
  using Kind = drivers::Refusal::Kind;
  const drivers::Point& point = *write.point;
  const bool accepted = outcome_.refused_as(Kind::accepted);
  // With no read-back to tell what the instrument made of the value, another value in its reply is a refusal.
  const bool altered = outcome_.refused_as(Kind::altered);
  const bool refused =
      outcome_.answered() && outcome_.reply.refusal && !accepted && !(altered && expected_read_back(write));
  write_refusal_ = refused ? std::optional{outcome_.cause()} : std::nullopt;
  delivery_ = {.acknowledged = outcome_.answered() && !refused,
               .needs_no_reply = outcome_.kind == Outcome::Kind::sent};
  settled_at_ =
      now_.steady + std::max<Duration>(context_.config.settle, accepted ? min_settle_when_accepted : 0s);
  busy_since_.reset();

  result_.wrote = true;
  may_have_worn_ =
      may_have_worn_ || (!refused && (write.memory == drivers::Memory::eeprom || !point.has_ram));
  if (is_own(write)) {
    value_sent_ = true;
    last_own_write_ = request_;
    if (!point.scaled_by.empty() && !refused && !scaling_unchecked_since_)
      scaling_unchecked_since_ = now_.steady;
    result_.reading.reset();
    const Membership& member = pending_.command.member;
    if (member.group && !delivery_.acknowledged && !delivery_.needs_no_reply)
      member.group->stop(member.index, {refused ? "refused" : "no_reply", outcome_.cause()});
  }
  context_.persisted_selections.edit().erase(point.id);
  context_.reporter.overrides().on_writing(point);
  if (write.memory != drivers::Memory::eeprom || (outcome_.reply.refusal && !accepted && !altered)) return;
  for (int count = 0; count <= outcome_.reply.repeated_writes; ++count)
    context_.wear.charge(point, request_, now_);
}

/// Whether to read the scaling again after a pause, since it was refused.
bool Procedure::waits_for_scaling(const Write& write) {
  if (!scaling_unchecked_since_ || now_.steady - *scaling_unchecked_since_ >= max_wait_for_scaling ||
      std::ranges::all_of(scaling_of(*write.point), &drivers::Reading::good))
    return false;
  not_before_ = now_.steady + scaling_retry_interval;
  return true;
}

/// Whether the scaling that has just been read makes other words of the value than those written.
bool Procedure::is_rescaled(Write& write) {
  std::vector<drivers::Reading> scaling = scaling_of(*write.point);
  if (!std::ranges::all_of(scaling, &drivers::Reading::good)) return false;
  if (scaling != write.scaling) {
    const auto encoded = image().encode(*write.point, write.text);
    if (!encoded || encoded->words != write.encoded.words) return true;
    write.encoded = *encoded;
    write.scaling = std::move(scaling);
  }
  if (is_own(write)) scaling_unchecked_since_.reset();
  return false;
}

/// A wrong value may be in force, so this goes ahead whatever the command's deadline.
Task Procedure::write_again(Write& write) {
  if (++corrections_ > max_corrections)
    throw Abort(Status::unknown, {"not_held", "the scaling keeps changing"});
  correcting_ = true;
  freshly_read_ = false;
  drivers::Request first = last_own_write_;
  for (int left = context_.config.retries + 1; left > 0; --left) {
    co_await send_until_not_busy(write);
    if (outcome_.answered()) break;
  }
  if (is_own(write) && first.first != last_own_write_.first) {
    // Another preset has come into use, and the one that was written first still has the wrong value.
    first.words = last_own_write_.words;
    if (write.memory == drivers::Memory::eeprom) context_.wear.charge(*write.point, first, now_);
    co_await exchange_with_retries(std::move(first), context_.config.retries + 1);
  }
  correcting_ = false;
}

/// Repeats the read until it shows the value, or the write has had its time to settle.
Task Procedure::read_back(Write& write, bool is_last_attempt) {
  for (;;) {
    const drivers::PointId point = expected_read_back(write)->point;
    std::vector<drivers::PointId> points = profile_.points[point].scaled_by;
    points.push_back(point);
    if (write.point->must_lower) points.push_back(write.point->must_lower->point);
    const bool is_settled = now_.steady >= settled_at_ || not_before_ >= settled_at_;
    std::optional<Abort> unread;
    try {
      co_await read(std::move(points));
    } catch (const Abort& abort) {
      if (abandoned_) throw;
      unread = abort;
    }
    if (unread) {
      // The scaling may be readable although the point is not.
      co_await correct_scaling(write);
      throw Abort(*unread);
    }
    if (waits_for_scaling(write)) continue;
    if (is_rescaled(write)) {
      if (is_own(write)) result_.reading.reset();
      co_await write_again(write);
      continue;
    }
    const drivers::Condition expected = *expected_read_back(write);
    delivery_.found = image().read(profile_.points[expected.point]);
    delivery_.held = took_effect(write, expected) && has_lowered(write);
    delivery_.settled = is_settled;
    if (is_own(write)) result_.reading = delivery_.found;

    // A write that may have been lost is better sent again than waited for.
    const bool may_be_lost =
        !delivery_.acknowledged && !is_last_attempt && !delivery_.found->is(expected.value);
    if (delivery_.held || may_be_lost || is_settled) co_return;
    not_before_ = std::min(
        settled_at_,
        now_.steady + std::max(min_read_back_interval, context_.config.settle / read_backs_per_settle));
  }
}

bool Procedure::is_counter(const drivers::Point& point) const {
  const auto& total = profile_.total;
  return total && total->counter && (point.id == total->counter || point.id == total->reset);
}

/// What a read-back should show. Nothing if there is nothing to read, or the write changes the address.
std::optional<drivers::Condition> Procedure::expected_read_back(const Write& write) const {
  const drivers::Point& point = *write.point;
  if (context_.config.address.is_broadcast() || point.commissioning) return std::nullopt;
  if (point.readable) return drivers::Condition{point.id, write.encoded.value};
  if (is_counter(point)) return drivers::Condition{*profile_.total->counter, Decimal{}};
  return point.confirmed_by;
}

bool Procedure::took_effect(const Write& write, const drivers::Condition& expected) const {
  const drivers::Reading& found = *delivery_.found;
  if (found.is(expected.value)) return true;
  if (!is_counter(*write.point) || found.number() == nullptr || before_write_.number() == nullptr)
    return false;

  // A counter keeps counting after it is written. It must be near the new value, and no nearer to the old.
  const auto& target = std::get<Decimal>(expected.value);
  const Decimal since_write = *found.number() - target;
  const Decimal since_before = *found.number() - *before_write_.number();
  const auto most = context_.totaliser->could_have_flowed(now_.steady - before_write_at_);
  if (since_write < Decimal{}) return false;
  if (!most) return since_write < since_before.abs();
  return since_write <= *most && (since_before < Decimal{} || since_write <= since_before);
}

/// Down to half of what it was, or to 2 % of its range.
bool Procedure::has_lowered(const Write& write) const {
  const auto& rule = write.point->must_lower;
  if (!rule || rule->value != write.encoded.value || !is_own(write)) return true;
  const drivers::Point& measured = profile_.points[rule->point];
  const drivers::Reading reading = image().read(measured);
  if (reading.number() == nullptr) return false;
  const auto range = image().scale(measured).range;
  return *reading.number() * Decimal{50} <= (range ? range->high : Decimal{}) ||
         (before_write_.number() != nullptr && *reading.number() * Decimal{2} <= *before_write_.number());
}

}  // namespace multidrop::station
