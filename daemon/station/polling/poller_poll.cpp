#include <algorithm>
#include <utility>

#include "daemon/station/polling/poller.h"

// One poll: the scaling if it is not known, the live blocks that are due, and the scaling again if it is in
// doubt.

namespace multidrop::station {
namespace {

/// How often one poll reads its live blocks or their scaling again because the scaling changed, or may have.
constexpr int max_rescalings = 3;

}  // namespace

void Poller::start_poll(Instant now) {
  poll_began_ = now;
  poll_was_due_ = std::min(schedule_.next_due(), now);
  rescalings_ = 0;
  schedule_.begin(now);

  if (std::exchange(scaling_known_, true) || scaling_.empty()) return start_live();
  phase_ = Phase::first_scaling;
  scaling_read_at_ = now;
  scaling_.start(Pass::poll);
}

Instant Poller::poll_due() const { return phase_ != Phase::idle ? poll_was_due_ : schedule_.next_due(); }

void Poller::start_live() {
  phase_ = Phase::live;
  if (std::exchange(live_outdated_, false)) schedule_.choose_all();
  schedule_.start(live_);
}

/// A value that this poll leaves out may have been read while a flag spoiled it, which now no longer shows.
bool Poller::must_read_all() {
  if (config_.point_poll.empty() || !guards_.take_change(registers_.image()) || schedule_.reads_all())
    return false;
  schedule_.choose_all();
  return true;
}

Coverage Poller::coverage() const {
  const auto& total = profile_.total;
  if (schedule_.reads_all()) return {};
  return {.all = false,
          .flow = total && schedule_.reads(live_, profile_.points[total->flow]),
          .counter = total && total->counter && schedule_.reads(live_, profile_.points[*total->counter])};
}

void Poller::restart_poll(Instant now) {
  suspect_scaling(now);
  schedule_.outdate(now);
  if (phase_ != Phase::idle) schedule_.choose_all();
  if (phase_ == Phase::live || phase_ == Phase::verifying) start_live();
}

/// Without a block to read, nothing else would notice that the station has gone.
bool Poller::needs_presence_read() const {
  return phase_ == Phase::live && link_.last_answer() < poll_began_;
}

/// The present phase has nothing left to read.
void Poller::advance_poll(Moment now) {
  if (phase_ == Phase::first_scaling) return start_live();
  if (phase_ == Phase::live) {
    if (coverage().counter && reporter_.doubts_counter(now)) suspect_scaling(now.steady);
    start_verifying(now.steady);
    if (scaling_.next(Pass::poll) != nullptr) return;
  }
  if (must_read_all()) return start_live();
  if (++rescalings_ <= max_rescalings) {
    // A value may have been read just before its fault ended.
    if (guards_.take_cleared_fault(registers_.image()) || live_outdated_) return start_live();
    // A command, or the scaling's own frames, may have read the live values again meanwhile.
    verify_jumps(now.steady);
    if (scaling_.next(Pass::poll) != nullptr) return;
  }
  complete_poll(now);
}

/// Live values count as true if their scaling is the same after them as before. It is read again where that
/// is in doubt.
void Poller::start_verifying(Instant now) {
  phase_ = Phase::verifying;
  verify_jumps(now);
  if (scaling_suspect_until_ || config_.scaling_poll == 0s) {
    if (scaling_suspect_until_ <= now) scaling_suspect_until_.reset();
    scaling_read_at_ = now;
    scaling_.start(Pass::poll);
  }
}

void Poller::verify_jumps(Instant now) {
  verifying_since_ = now;
  for (const drivers::Point* point : watch_.take_jumps()) {
    for (const drivers::PointId source : point->scaled_by)
      scaling_.start(Pass::poll, profile_.points[source]);
  }
}

void Poller::complete_poll(Moment now) {
  invalidate_failing_blocks();
  on_scaling(std::min(watch_.update(), ScalingWatch::Change::other), now.steady);
  if (live_outdated_) {
    for (const drivers::Point* point : watch_.scaled_live_points()) {
      registers_.invalidate(*point, drivers::Quality::error, "its scaling keeps changing");
    }
  }
  phase_ = Phase::idle;
  last_turn_ = now.steady;
  link_.count_poll(schedule_.end(poll_began_, now.steady));
  if (reporter_.availability() != Availability::online) {
    outdate_settings(now.steady);
    reporter_.rescaled();
  }
  reporter_.polled(coverage(), now);
}

}  // namespace multidrop::station
