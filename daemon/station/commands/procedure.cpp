#include "daemon/station/commands/procedure.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "daemon/station/commands/permission.h"

// Conditions never contain a co_await, and no co_await has a braced argument: g++ 12 miscompiles both.

namespace multidrop::station {
namespace {

constexpr Duration first_busy_pause = 50ms;
constexpr Duration max_busy_pause = 500ms;
constexpr Duration max_busy_spell = 10s;
/// While a value of ours may be in force under the wrong scaling.
constexpr Duration max_unchecked_busy_spell = 1min;
/// Points are read again at most this often because the scaling changed meanwhile.
constexpr int max_rereads = 3;

/// The wanted values of a block that failed, each alone. Empty if the block is no more than one of them.
std::vector<drivers::Block> parts_to_retry(const drivers::Profile& profile, const drivers::Block& failed,
                                           std::span<const drivers::Block> wanted) {
  std::vector<drivers::PointId> needed;
  for (const drivers::Block& block : wanted) {
    std::ranges::copy_if(block.points, std::back_inserter(needed),
                         [&](drivers::PointId id) { return drivers::covers(profile, {&failed, 1}, id); });
  }
  std::vector<drivers::Block> parts;
  for (const drivers::PointId id : needed) {
    const drivers::Span alone = profile.points[id].layout.extent;
    if (alone.count < failed.count && !drivers::covers(profile, parts, id))
      parts.push_back({alone.first, alone.count, {id}});
  }
  return parts;
}

}  // namespace

Procedure::Procedure(const CommandContext& context, PendingCommand pending, Moment now)
    : context_(context),
      profile_(*context.config.profile),
      pending_(std::move(pending)),
      now_(now),
      task_(run()) {
  task_.start();
}

Instant Procedure::deadline() const {
  return correcting_ || completing_ ||
                 (value_sent_ && (is_suspended() || request_.kind == drivers::Request::Kind::read))
             ? never
             : pending_.deadline;
}

void Procedure::resume(const Outcome& outcome, Moment now) {
  outcome_ = outcome;
  now_ = now;
  result_.bus_time += outcome.bus_time;
  not_before_.reset();
  suspended_until_.reset();
  std::exchange(paused_, nullptr).resume();
}

void Procedure::abandon(Status status, drivers::CommandError error, Moment now) {
  abandoned_.emplace(status, std::move(error));
  resume({}, now);
}

Task Procedure::run() {
  try {
    const Operation operation = pending_.command.operation;
    Task steps = operation == Operation::set ? set() : operation == Operation::get ? get() : raw();
    co_await steps;
  } catch (const Abort& abort) {
    result_.status = abort.status;
    result_.error = abort.error;
    if (abort.status == Status::expired && busy_since_) {
      result_.status = Status::failed;
      result_.error = {"busy", busy_text_};
    }
    // Once the value has gone out, `rejected` and `expired` would wrongly say that nothing was sent.
    if (value_sent_ && result_.status != Status::failed) {
      // A value that had not had its time to settle may have shown since.
      if (!completing_ && !delivery_.settled && abort.status != Status::expired) result_.reading.reset();
      const bool in_force = completing_ || delivery_.held;
      result_.status =
          result_.reading && !in_force && abort.status != Status::unknown ? Status::failed : Status::unknown;
    }
    if (correcting_)
      result_.error.message =
          "the scaling changed, and the value could not be written again: " + result_.error.message;
  }
  if (context_.totaliser != nullptr && pending_.point != nullptr && is_counter(*pending_.point))
    context_.totaliser->end_write(false, now_);
}

Task Procedure::get() {
  const drivers::Point& point = *pending_.point;
  co_await read_value(point.id);
  result_.reading = context_.reporter.values().read(point);
  if (read_refusal_ && !result_.reading->good())
    throw Abort(Status::failed, {"refused", read_refusal_->text});
}

Task Procedure::raw() {
  if (may_change_instrument(context_.config, pending_.command)) co_await wait_for_turn();
  co_await exchange(pending_.command.request);
  result_.wrote = request_.kind != drivers::Request::Kind::read;
  if (result_.wrote) context_.persisted_selections = {};
  result_.reply = outcome_.reply;
  result_.bytes_sent = outcome_.sent;
  result_.bytes_received = outcome_.received;
  result_.reply_time = outcome_.reply_time;
  result_.garbled = outcome_.garbled();
  if (outcome_.reply.refusal) throw Abort(Status::failed, {"refused", outcome_.reply.refusal->text});
  if (outcome_.garbled()) throw Abort(Status::unknown, {"no_reply", "the reply was damaged"});
  if (outcome_.kind == Outcome::Kind::timeout) throw Abort(Status::unknown, {"no_reply", "nothing answered"});
  if (outcome_.kind == Outcome::Kind::sent) result_.status = Status::sent;
}

Task Procedure::exchange(drivers::Request request) {
  request_ = std::move(request);
  Pause pause{{}, this};
  co_await pause;
  if (abandoned_) throw Abort(*abandoned_);
}

/// Leaves the last outcome in `outcome_`, answered or not.
Task Procedure::exchange_with_retries(drivers::Request request, int tries) {
  while (tries > 0) {
    co_await exchange(request);
    if (outcome_.busy()) {
      wait_while_busy();
    } else if (outcome_.answered()) {
      // An instrument that is too busy for the write may still serve the reads before each attempt.
      if (!write_was_busy_) busy_since_.reset();
      co_return;
    } else if (!outcome_.interrupted) {
      --tries;
    }
  }
}

/// The pause grows with the spell, which keeps a long one from filling the bus.
void Procedure::wait_while_busy() {
  if (!busy_since_) busy_since_ = now_.steady;
  busy_text_ = outcome_.cause();
  const Duration spell = now_.steady - *busy_since_;
  if (spell >= (scaling_unchecked_since_ ? max_unchecked_busy_spell : max_busy_spell))
    throw Abort(value_sent_ ? Status::unknown : Status::failed, {"busy", busy_text_});
  not_before_ = now_.steady + std::clamp(spell / 2, first_busy_pause, max_busy_pause);
}

Task Procedure::read_value(drivers::PointId point) {
  std::vector<drivers::PointId> points = profile_.points[point].scaled_by;
  points.push_back(point);
  return read(std::move(points));
}

/// The points come from one state of the scaling. It is read last, and if it has changed they are read again.
Task Procedure::read(std::vector<drivers::PointId> points) {
  for (int rereads = 0;; ++rereads) {
    const std::uint64_t changes = context_.poller.scaling_changes();
    frames_read_ = 0;
    co_await read_once(points);
    const auto is_lost = [&](drivers::PointId id) {
      return !read_refusal_ && !context_.registers.read_at(profile_.points[id]) &&
             profile_.points[id].layout.read_at && !profile_.points[id].layout.channel;
    };
    const bool torn = changes != context_.poller.scaling_changes() && frames_read_ > 1;
    if (!torn && std::ranges::none_of(points, is_lost)) break;
    if (rereads == max_rereads)
      throw Abort(Status::rejected, {"not_available", "the scaling keeps changing"});
    holds_polls_ = true;
  }
  holds_polls_ = false;
}

Task Procedure::read_once(std::vector<drivers::PointId> points) {
  read_refusal_.reset();
  std::optional<std::pair<drivers::Block, Outcome>> silent;
  std::vector<drivers::Block> blocks = context_.poller.blocks_for(points);
  const std::vector<drivers::Block> narrowest = drivers::plan_reads(profile_, points, context_.speed);
  std::ranges::reverse(blocks);
  while (!blocks.empty()) {
    drivers::Block block = std::move(blocks.back());
    blocks.pop_back();
    std::optional<drivers::Request> request = image().read_request(block);
    if (!request) continue;
    std::vector<drivers::Block> parts = parts_to_retry(profile_, block, narrowest);
    // A wide block may be silent for the sake of a register that is not wanted, so it does not use up every
    // try.
    const int retries = context_.config.retries;
    co_await exchange_with_retries(std::move(*request),
                                   parts.empty() && !silent ? retries + 1 : std::max(retries, 1));

    if (outcome_.answered() && !outcome_.reply.refusal) {
      if (!store_reply(block)) blocks.push_back(std::move(block));
      if (silent) context_.poller.on_silent_block(silent->first, silent->second, now_.steady);
      silent.reset();
    } else if (!outcome_.answered() && (parts.empty() || silent)) {
      throw unanswered_read();
    } else if (!parts.empty()) {
      if (!outcome_.answered()) silent.emplace(block, outcome_);
      std::ranges::move(parts, std::back_inserter(blocks));
    } else {
      store_refusal(block);
    }
    context_.poller.watch_scaling(now_.steady);
  }
}

/// Returns false if the block has to be read again.
bool Procedure::store_reply(const drivers::Block& block) {
  const auto stored = context_.registers.store(block, outcome_.reply.words, outcome_.read_at);
  if (stored == RegisterCache::Stored::read_again) return false;
  if (stored == RegisterCache::Stored::no) read_refusal_ = drivers::Refusal{.text = "its reads do not agree"};
  ++frames_read_;
  return true;
}

void Procedure::store_refusal(const drivers::Block& block) {
  read_refusal_ = outcome_.reply.refusal;
  for (const drivers::PointId id : block.points)
    context_.registers.invalidate(profile_.points[id], *read_refusal_);
}

Procedure::Abort Procedure::unanswered_read() const {
  return {pending_.command.operation == Operation::get ? Status::unknown : Status::rejected,
          {"no_reply", outcome_.reply.refusal ? outcome_.cause() : "the instrument stopped answering"}};
}

}  // namespace multidrop::station
