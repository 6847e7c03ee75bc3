#include "daemon/station/poller.h"

#include <algorithm>
#include <utility>

#include "daemon/settings/live_plan.h"

namespace multidrop {
namespace {

/// How long other work may hold up the frames of one poll before the first is too old to publish.
constexpr Duration longest_hold_up = 1s;

std::vector<Block> plan_rest(const Profile& profile, std::vector<PointId> wanted, const Sweep& live,
                             const LineSpeed& speed) {
  std::erase_if(wanted, [&](PointId point) { return covers(profile, live.plan(), point); });
  return plan_reads(profile, wanted, speed);
}

std::vector<PointId> settings_of(const StationSettings& settings) {
  std::vector<PointId> points;
  if (!settings.settings_poll) return points;
  for (const Point& point : settings.profile->points) {
    if (point.role == Point::Role::setting && point.readable) points.push_back(point.id);
  }
  return points;
}

}  // namespace

Poller::Poller(const StationSettings& settings, const LineSpeed& speed, RegisterImage& image,
               Reporter& reporter, Contact& contact)
    : settings_(settings),
      profile_(*settings.profile),
      speed_(speed),
      image_(image),
      reporter_(reporter),
      contact_(contact),
      live_(profile_, image, plan_live(settings, speed)),
      scaling_(profile_, image, plan_rest(profile_, profile_.scaling, live_, speed)),
      instrument_settings_(profile_, image, plan_rest(profile_, settings_of(settings), live_, speed)) {}

Demand Poller::demand(const LateReplies& late) const {
  const auto when_safe = [&](Work work, Instant due) {
    if (due == never || !late.any()) return due;
    const auto request = request_of(this->*sweep_for(work));
    return request ? std::max(due, late.safe_at(*request)) : due;
  };

  Demand demand{.last_turn = last_turn_, .starting = reporter_.availability() == Availability::unknown};
  if (contact_.lost()) {
    demand.upkeep = when_safe(Work::upkeep, contact_.next_probe());
    return demand;
  }

  const Instant due = polling_ ? last_turn_ : std::min(next_poll_.value_or(never), extra_poll_);
  demand.poll = when_safe(Work::poll, due);
  if (contact_.failures() > 0 || reporter_.availability() != Availability::online) return demand;

  demand.flat_out = settings_.poll == 0s;
  if (!demand.flat_out && next_poll_) {
    demand.load = to_seconds(poll_cost_) / to_seconds(settings_.poll);
    demand.poll_deadline = polling_ || extra_poll_ < *next_poll_ ? *next_poll_ : *next_poll_ + settings_.poll;
  }
  if (hurried_) demand.poll_deadline = Instant{};
  demand.upkeep = when_safe(Work::upkeep, next_scaling_);
  demand.settings = when_safe(Work::settings, next_settings_);
  if (demand.settings != never) {
    constexpr std::size_t framing = 40;
    constexpr std::size_t per_register = 4;
    const std::size_t registers = instrument_settings_.next_size();
    demand.settings_cost =
        speed_.wire_time(framing + per_register * registers) + contact_.reply_time() + settings_.gap;
  }
  return demand;
}

std::optional<Request> Poller::begin(Work work, const LateReplies& late, Moment now) {
  Sweep& sweep = this->*sweep_for(work);
  if (&sweep == &live_ && work == Work::poll && !polling_) start_poll(now.steady);
  if (&sweep == &live_) drop_stale_frames(now.steady);
  if (sweep.finished(now.steady)) {
    // With nothing that can be asked, a flat-out station would otherwise spin.
    if (&sweep == &live_ && cost_so_far_ == 0s)
      next_poll_ = std::max(next_poll_.value_or(now.steady), now.steady + 1s);
    complete(sweep, now);
    if (contact_.lost()) contact_.lose(now.steady);
    return std::nullopt;
  }
  std::optional<Request> request = request_of(sweep);
  if (late.safe_at(*request) > now.steady) return std::nullopt;
  in_flight_ = &sweep;
  return request;
}

void Poller::finish(const Outcome& outcome, Moment now) {
  Sweep& sweep = *std::exchange(in_flight_, nullptr);
  if (!outcome.answered()) {
    fail(sweep, outcome, now.steady);
    return;
  }
  if (&sweep == &live_) cost_so_far_ += outcome.bus_time;
  sweep.take(outcome.reply, now.steady);
  watch_scaling(now.steady);
  if (sweep.finished(now.steady)) complete(sweep, now);
}

void Poller::forget() {
  for (Sweep* sweep : {&live_, &scaling_, &instrument_settings_}) sweep->start_afresh();
  forget_settings();
  scaling_known_ = polling_ = hurried_ = false;
  scaling_seen_.clear();
  next_poll_.reset();
  extra_poll_ = Instant{};
  next_scaling_ = next_settings_ = never;
}

void Poller::watch_scaling(Instant now) {
  if (scaling_seen_.empty()) return;
  bool changed = false;
  for (std::size_t i = 0; i < scaling_seen_.size(); ++i) {
    Reading reading = image_.read(profile_.points[profile_.scaling[i]]);
    changed = changed || reading != scaling_seen_[i];
    scaling_seen_[i] = std::move(reading);
  }
  if (!changed) return;

  // Registers that were read under the old scaling must not be shown under the new.
  forget_settings();
  live_.rewind();
  poll_soon(now);
  instrument_settings_.start_afresh();
  if (settings_.settings_poll) next_settings_ = now;
  reporter_.settings_outdated();
  reporter_.rescaled();
}

void Poller::forget_settings() {
  for (const Point& point : profile_.points) {
    if (point.role != Point::Role::setting || !point.readable) continue;
    if (covers(profile_, scaling_.plan(), point.id) || covers(profile_, live_.plan(), point.id)) continue;
    image_.spoil(point, Quality::not_available);
  }
}

/// After a failure only live points are asked for, since they are the test of whether the station is there.
Sweep Poller::*Poller::sweep_for(Work work) const {
  if (contact_.failures() > 0 || contact_.lost()) return &Poller::live_;
  if (work == Work::settings) return &Poller::instrument_settings_;
  return work == Work::upkeep || !scaling_known_ ? &Poller::scaling_ : &Poller::live_;
}

std::optional<Request> Poller::request_of(const Sweep& sweep) const {
  std::optional<Request> request = sweep.request();
  if (request) request->recurring = &sweep == &live_ && live_.is_one_block();
  return request;
}

void Poller::start_poll(Instant now) {
  polling_ = true;
  extra_poll_ = never;
  if (!next_poll_ || settings_.poll == 0s) {
    next_poll_ = now + settings_.poll;
  } else if (now >= *next_poll_) {
    const auto periods_late = (now - *next_poll_) / settings_.poll;
    missed_ += periods_late;
    *next_poll_ += (periods_late + 1) * settings_.poll;
  }
}

/// The second try goes ahead of other polls and of the station's commands, or it might never end.
void Poller::drop_stale_frames(Instant now) {
  if (!live_.at_start() && !hurried_ && now - first_frame_at_ > cost_so_far_ + longest_hold_up) {
    live_.rewind();
    hurried_ = true;
  }
  if (!live_.at_start()) return;
  first_frame_at_ = now;
  cost_so_far_ = {};
}

void Poller::complete(Sweep& sweep, Moment now) {
  sweep.rewind();
  if (&sweep == &live_) {
    complete_poll(now);
  } else if (&sweep == &instrument_settings_) {
    next_settings_ = now.steady + std::max<Duration>(*settings_.settings_poll, sweep.empty() ? 1min : 0s);
    reporter_.settings_read(true, now);
  } else {
    next_scaling_ = sweep.empty() ? never : now.steady + scaling_period;
    if (std::exchange(scaling_known_, true)) return;
    live_.rewind();
    poll_soon(now.steady);
  }
}

void Poller::complete_poll(Moment now) {
  polling_ = hurried_ = false;
  if (!scaling_known_) {
    poll_soon(now.steady);
    return;
  }
  last_turn_ = now.steady;
  poll_cost_ = poll_cost_ == 0s ? cost_so_far_ : (3 * poll_cost_ + cost_so_far_) / 4;
  contact_.count_poll(std::exchange(missed_, 0));
  if (reporter_.availability() != Availability::online) {
    for (const PointId point : profile_.scaling) scaling_seen_.push_back(image_.read(profile_.points[point]));
    if (settings_.settings_poll) next_settings_ = now.steady;
    reporter_.settings_outdated();
    reporter_.rescaled();
  }
  reporter_.polled(now);
}

void Poller::fail(Sweep& sweep, const Outcome& outcome, Instant now) {
  last_turn_ = now;
  hurried_ = false;
  if (&sweep != &live_) poll_soon(now);
  // A station that answers nothing is offline; one that answers all but this block has refused it.
  if (&sweep != &live_ || !contact_.out_of_retries()) sweep.miss(settings_.retries, now);
  // What was read before a time-out is too old to go in one state with what comes after.
  if (outcome.kind == Outcome::Kind::timeout) live_.rewind();
  watch_scaling(now);
}

}  // namespace multidrop
