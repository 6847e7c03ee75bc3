#include "daemon/station/polling/poller.h"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "daemon/config/live_plan.h"

namespace multidrop::station {
namespace {

std::vector<drivers::Block> plan_rest(const drivers::Profile& profile, std::vector<drivers::PointId> wanted,
                                      const BlockSet& live, const LineSpeed& speed) {
  std::erase_if(wanted,
                [&](drivers::PointId point) { return live.holding(profile.points[point]) != nullptr; });
  return drivers::plan_reads(profile, wanted, speed);
}

/// Scaling that comes in the same frame as every live value needs no read of its own.
std::vector<drivers::Block> plan_scaling(const drivers::Profile& profile, const BlockSet& live,
                                         const LineSpeed& speed) {
  std::vector<drivers::Block> plan = plan_rest(profile, profile.scaling, live, speed);
  if (live.is_one_block()) return plan;
  for (drivers::Block& block : live.plan()) {
    const auto is_in_block = [&](drivers::PointId point) {
      return drivers::covers(profile, {&block, 1}, point);
    };
    if (std::ranges::any_of(profile.scaling, is_in_block)) plan.push_back(std::move(block));
  }
  return plan;
}

std::vector<drivers::PointId> settings_of(const config::StationConfig& config) {
  std::vector<drivers::PointId> points;
  if (!config.settings_poll) return points;
  for (const drivers::Point& point : config.profile->points) {
    if (point.role == drivers::Point::Role::setting && point.readable) points.push_back(point.id);
  }
  return points;
}

Pass pass_of(Work work) {
  if (work == Work::poll) return Pass::poll;
  return work == Work::settings ? Pass::settings : Pass::periodic;
}

}  // namespace

Poller::Poller(const config::StationConfig& config, const LineSpeed& speed, const drivers::Codec& codec,
               RegisterCache& registers, Reporter& reporter, LinkHealth& link, const LateReplies& late)
    : Poller(config, speed, codec, registers, reporter, link, late, config::plan_polls(config, speed)) {}

Poller::Poller(const config::StationConfig& config, const LineSpeed& speed, const drivers::Codec& codec,
               RegisterCache& registers, Reporter& reporter, LinkHealth& link, const LateReplies& late,
               config::LivePlan plan)
    : config_(config),
      profile_(*config.profile),
      speed_(speed),
      registers_(registers),
      reporter_(reporter),
      link_(link),
      schedule_(plan.groups),
      live_(profile_, std::move(plan.blocks)),
      scaling_(profile_, plan_scaling(profile_, live_, speed)),
      settings_(profile_, plan_rest(profile_, settings_of(config), live_, speed)),
      watch_(profile_, registers.image(), live_.plan()),
      guards_(profile_, live_.plan()),
      presence_(profile_, registers.image(), live_, scaling_),
      recovery_(config, registers.image(), codec, late, live_, scaling_, settings_),
      reader_(config, registers, link, late, recovery_) {}

Demand Poller::demand() const {
  Demand demand{.last_turn = last_turn_, .starting = reporter_.availability() == Availability::unknown};
  demand.wakes_sleeper = presence_.in_first_pair();
  if (link_.lost()) {
    demand.maintenance = presence_.in_series() ? Instant{} : link_.next_probe();
    demand.spare = link_.next_spare_probe();
    demand.spare_cost = link_.probe_cost();
    return demand;
  }
  if (link_.out_of_retries()) {
    demand.poll = last_turn_;
    return demand;
  }
  const bool polling = is_polling();
  demand.poll = ready_at(Work::poll, polling ? last_turn_ : schedule_.next_poll());
  if (reporter_.availability() != Availability::online) return demand;

  // After an unanswered probe the next frame may have to wait, so the poll that met a failure ends first.
  demand.maintenance = std::min(scaling_due(Work::maintenance),
                                polling && recovery_.last_failure() >= poll_began_ ? never : recovery_.due());
  demand.spare = scaling_due(Work::spare);
  if (demand.spare != never) demand.spare_cost = next_cost(Work::spare);
  demand.spare_may_delay_polls = true;
  // An instrument that is too busy for a single live value would fail its settings one by one.
  const bool is_all_busy = has_failing_blocks() && !live_.empty() && live_.blocks(true).empty() &&
                           live_.blocks(false).front()->failure.kind == drivers::Refusal::Kind::busy;
  demand.settings = is_all_busy ? never : ready_at(Work::settings, next_settings_);
  if (demand.settings != never) demand.settings_cost = next_cost(Work::settings);
  if (link_.failures() == 0) schedule_.describe(polling, demand);
  return demand;
}

/// A generous guess at the bus time of the work's next exchange.
Duration Poller::next_cost(Work work) const {
  constexpr std::size_t framing = 40;
  constexpr std::size_t per_register = 4;
  const BlockSet::Node* node = (this->*set_for(work)).next(pass_of(work));
  const std::size_t registers = node != nullptr ? node->block.count : 0;
  return speed_.wire_time(framing + per_register * registers) + link_.reply_time() + config_.gap;
}

Instant Poller::scaling_due(Work work) const {
  if (scaling_.empty() || config_.scaling_poll == 0s || (work == Work::spare && config_.scaling_poll))
    return never;
  const Instant began = scaling_pass_open_ ? previous_scaling_read_at_ : scaling_read_at_;
  const Duration usual = work == Work::spare ? config::default_scaling_poll : config::stretched_scaling_poll;
  return ready_at(work, began + config_.scaling_poll.value_or(usual));
}

Instant Poller::ready_at(Work work, Instant due) const {
  if (due == never) return never;
  const BlockSet& set = this->*set_for(work);
  const BlockSet::Node* node = set.next(pass_of(work));
  return node != nullptr ? std::max(due, reader_.ready_at(*node, is_recurring(&set))) : due;
}

BlockSet Poller::* Poller::set_for(Work work) const {
  if (work == Work::poll)
    return phase_ == Phase::live || phase_ == Phase::idle ? &Poller::live_ : &Poller::scaling_;
  return work == Work::settings && settings_phase_ != Phase::verifying ? &Poller::settings_
                                                                       : &Poller::scaling_;
}

std::optional<ExchangeRequest> Poller::begin(Work work, int probed_on_bus, Moment now) {
  work_ = work;
  if (link_.lost() || link_.out_of_retries()) return begin_presence_probe(probed_on_bus, now.steady);
  if (work == Work::maintenance && scaling_due(work) > now.steady) {
    auto request = recovery_.begin(probed_on_bus, now.steady);
    if (!request) return std::nullopt;
    in_flight_ = InFlight::block_probe;
    return ExchangeRequest{std::move(*request), link_.probe_timeout(now.steady, probed_on_bus)};
  }

  start_pass(work, now.steady);
  BlockSet& set = this->*set_for(work);
  while (BlockSet::Node* node = set.next(pass_of(work))) {
    if (reader_.ready_at(*node, is_recurring(&set)) > now.steady) return std::nullopt;
    if (auto exchange = reader_.begin(*node, is_recurring(&set))) {
      in_flight_ = InFlight::block;
      set_in_flight_ = &set;
      node_in_flight_ = node;
      return exchange;
    }
  }
  if (work == Work::poll && needs_presence_read()) {
    in_flight_ = InFlight::presence_read;
    return ExchangeRequest{presence_.likeliest(), config_.timeout};
  }
  end_pass(work, now);
  return std::nullopt;
}

bool Poller::finish(const drivers::Request& request, const Outcome& outcome, Moment now) {
  if (outcome.answered()) {
    presence_.on_answered(request);
  } else {
    last_turn_ = now.steady;
  }
  if (in_flight_ == InFlight::presence_probe) {
    if (outcome.answered() || work_ == Work::spare) return false;
    return (link_.lost() && !link_.probes_in_pair()) ||
           presence_.on_unanswered(outcome, link_.lost(), now.steady);
  }
  if (in_flight_ == InFlight::block_probe) {
    on_recovered(recovery_.finish(outcome, link_.short_timeout(), now.steady), now.steady);
    return false;
  }

  if (in_flight_ == InFlight::block) {
    if (set_in_flight_ == &live_ && outcome.answered())
      schedule_.charge(live_.index_of(*node_in_flight_), outcome.bus_time);
    const bool had_every_live_value = is_recurring(set_in_flight_);
    // The late reply to an earlier read says nothing about the scaling after the live values.
    const bool is_too_old =
        set_in_flight_ == &scaling_ && phase_ == Phase::verifying && outcome.read_at < verifying_since_;
    const drivers::PointId first_point = node_in_flight_->block.points.front();
    reader_.finish(*set_in_flight_, *node_in_flight_, outcome, now.steady);
    if (is_too_old) scaling_.start(Pass::poll, profile_.points[first_point]);
    invalidate_failing_blocks();
    const ScalingWatch::Change change = watch_.update();
    on_scaling(had_every_live_value ? std::min(change, ScalingWatch::Change::other) : change, now.steady);
  }
  const bool pass_complete = (this->*set_for(work_)).next(pass_of(work_)) == nullptr;
  if (pass_complete && !(work_ == Work::poll && needs_presence_read())) end_pass(work_, now);
  return false;
}

/// Another frame or a command may have read these registers meanwhile, but nothing would keep such a value
/// fresh.
void Poller::invalidate_failing_blocks() {
  if (!has_failing_blocks()) return;
  for (const BlockSet* set : {&live_, &scaling_, &settings_}) {
    for (const BlockSet::Node* node : set->blocks(false)) {
      for (const drivers::PointId id : node->block.points) {
        const drivers::Point& point = profile_.points[id];
        // A register that several sets read fails only if the one that keeps it fresh fails.
        const BlockSet* owner = live_.holding(point) != nullptr      ? &live_
                                : scaling_.holding(point) != nullptr ? &scaling_
                                                                     : &settings_;
        if (set == owner || set == &scaling_) registers_.invalidate(point, node->failure);
      }
    }
  }
}

void Poller::start_pass(Work work, Instant now) {
  if (work == Work::poll) {
    if (phase_ == Phase::idle) start_poll(now);
  } else if (work == Work::settings) {
    if (settings_phase_ != Phase::idle) return;
    settings_phase_ = Phase::live;
    settings_.start(Pass::settings);
    if (!scaling_.empty()) reporter_.hold_settings(SettingsTracker::Reader::pass);
  } else if (!std::exchange(scaling_pass_open_, true)) {
    previous_scaling_read_at_ = std::exchange(scaling_read_at_, now);
    scaling_.start(Pass::periodic);
  }
}

void Poller::end_pass(Work work, Moment now) {
  if (work == Work::poll) {
    advance_poll(now);
  } else if (work != Work::settings) {
    scaling_pass_open_ = false;
  } else if (settings_phase_ == Phase::live && !settings_.empty() && !scaling_.empty()) {
    // Settings are published only once the scaling is seen to be what it was before they were read.
    settings_phase_ = Phase::verifying;
    scaling_.start(Pass::settings);
  } else if (std::exchange(settings_phase_, Phase::idle) != Phase::idle) {
    const Duration period =
        std::max<Duration>(config_.settings_poll.value_or(0s), settings_.empty() ? 1min : 0s);
    next_settings_ = now.steady + (std::exchange(settings_recovered_, false) ? 0s : period);
    reporter_.settings_read(now);
  }
}

ExchangeRequest Poller::begin_presence_probe(int probed_on_bus, Instant now) {
  in_flight_ = InFlight::presence_probe;
  if (presence_.in_series()) {
    // A Modbus TCP gateway queues what it is sent, so a quick series would hold up its other units for long.
    const bool quick = config_.speed.is_serial() || presence_.in_first_pair();
    return {presence_.next(), quick ? link_.short_timeout() : config_.timeout};
  }
  return {presence_.likeliest(), link_.lost() && work_ != Work::spare
                                     ? link_.probe_timeout(now, probed_on_bus)
                                     : link_.short_timeout()};
}

void Poller::on_recovered(const BlockSet* set, Instant now) {
  if (set == nullptr) return;
  if (set == &settings_) {
    settings_recovered_ = settings_phase_ != Phase::idle;
    next_settings_ = std::min(next_settings_, now);
    return;
  }
  if (set == &scaling_) suspect_scaling(now);
  poll_soon(now);
}

void Poller::on_scaling(ScalingWatch::Change change, Instant now) {
  if (change == ScalingWatch::Change::none) return;
  ++scaling_changes_;
  if (change == ScalingWatch::Change::live) {
    live_outdated_ = true;
    watch_.forget_counts();
    guards_.forget_faults();
    if (phase_ == Phase::idle) {
      poll_soon(now);
    } else if (reporter_.availability() == Availability::online) {
      schedule_.hurry(now);
    }
  }
  if (reporter_.availability() != Availability::online) return;
  outdate_settings(now);
  reporter_.rescaled();
}

/// Registers that were read under one scaling must not be shown under another.
void Poller::outdate_settings(Instant now) {
  for (const drivers::Point& point : profile_.points) {
    if (point.role != drivers::Point::Role::setting || !point.readable) continue;
    if (scaling_.holding(point) != nullptr || live_.holding(point) != nullptr) continue;
    // One that is not being read keeps the cause of that.
    if (registers_.read_at(point))
      registers_.invalidate(point, drivers::Quality::not_available, "not read yet");
  }
  settings_phase_ = Phase::idle;
  if (config_.settings_poll) next_settings_ = now;
  reporter_.settings_outdated();
}

std::vector<drivers::Block> Poller::blocks_for(std::span<const drivers::PointId> points) const {
  std::vector<drivers::PointId> rest;
  std::vector<drivers::Block> blocks;
  std::vector<drivers::Block> scaling;
  // The plan adds the points that decide the quality of those wanted.
  for (const drivers::Block& planned : drivers::plan_reads(profile_, points, speed_)) {
    for (const drivers::PointId id : planned.points) {
      if (drivers::covers(profile_, blocks, id) || drivers::covers(profile_, scaling, id)) continue;
      const auto works = [&](const BlockSet* set) {
        const BlockSet::Node* node = set->holding(profile_.points[id]);
        return node != nullptr && node->health == BlockSet::Node::Health::good;
      };
      const std::array sets{&scaling_, &live_, &settings_};
      const auto* const set = std::ranges::find_if(sets, works);
      if (std::ranges::none_of(
              sets, [&](const BlockSet* each) { return each->holding(profile_.points[id]) != nullptr; })) {
        rest.push_back(id);
        continue;
      }
      const drivers::Point& point = profile_.points[id];
      const drivers::Span alone = point.layout.extent;
      (scaling_.holding(point) != nullptr ? scaling : blocks)
          .push_back(set != sets.end() ? (*set)->holding(point)->block
                                       : drivers::Block{alone.first, alone.count, {id}});
    }
  }
  std::ranges::move(drivers::plan_reads(profile_, rest, speed_), std::back_inserter(blocks));
  std::ranges::move(scaling, std::back_inserter(blocks));
  return blocks;
}

void Poller::on_silent_block(const drivers::Block& block, const Outcome& outcome, Instant now) {
  for (BlockSet* set : {&live_, &scaling_, &settings_}) {
    BlockSet::Node* node = set->find_good(block);
    if (node == nullptr) continue;
    set->on_failed(*node, outcome, now);
    recovery_.on_block_failed(now);
  }
}

void Poller::forget() {
  for (BlockSet* set : {&live_, &scaling_, &settings_}) set->reset();
  recovery_.reset();
  watch_.forget_counts();
  guards_.forget_faults();
  presence_.end_series();
  phase_ = settings_phase_ = Phase::idle;
  scaling_known_ = scaling_pass_open_ = false;
  schedule_.reset();
  next_settings_ = never;
}

}  // namespace multidrop::station
