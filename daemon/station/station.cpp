#include "daemon/station/station.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "daemon/station/commands/permission.h"
#include "daemon/station/commands/procedure.h"

namespace multidrop::station {
namespace {

/// A reply that is noticed later than this after its request is given the request's time.
constexpr Duration max_prompt_reply = 250ms;

}  // namespace

drivers::CommandError stopping_error() {
  return {"stopping", "the gateway is stopping, or reloading this bus"};
}

Station::Station(const config::StationConfig& config, const LineSpeed& speed, PollMode mode,
                 PersistentState& saved, StationListener& listener, Moment now)
    : config_(config),
      speed_(speed),
      mode_(mode),
      saved_(saved),
      codec_(config.profile->protocol->make_codec(config.address, config.options)),
      registers_(*config.profile, codec_->has_checksum()),
      totaliser_(config.profile->total && !config.address.is_broadcast()
                     ? std::make_unique<Totaliser>(config, registers_.image(), saved)
                     : nullptr),
      reporter_(*this, config, registers_, totaliser_.get(), saved, listener),
      link_(config),
      late_(*codec_, std::max(2 * config.timeout, config.profile->timeout)),
      poller_(config, speed, *codec_, registers_, reporter_, link_, late_),
      wear_(config, saved, now),
      queue_(*this, listener),
      ramps_(queue_, reporter_.events()) {
  if (!config.fallback) {
    Fallback::discard(config.name, saved);
  } else if (mode == PollMode::continuous) {
    fallback_ = std::make_unique<Fallback>(config, saved, reporter_.events(), now.steady);
  }
}

Station::~Station() = default;

drivers::Scale Station::scale(const drivers::Point& point) const {
  return apply_limits(config_, point, reporter_.values().scale(point));
}

Supervision Station::supervision() const {
  Supervision supervision{.ramps = ramps_.statuses()};
  if (!fallback_) return supervision;
  supervision.lease = fallback_->lease().status();
  supervision.fallback = fallback_->status();
  return supervision;
}

Demand Station::demand() const {
  Demand demand;
  const PendingCommand* next = queue_.next();
  const bool must_connect =
      next != nullptr && next->command.operation != Operation::raw && availability() != Availability::online;
  const bool polls =
      draining_ ? has_urgent_fallback() && !is_reachable() : mode_ == PollMode::continuous || must_connect;
  if (port_open_ && polls && !config_.address.is_broadcast()) demand = poller_.demand();
  if (port_open_) {
    const NextCommand command = next_command();
    demand.command = command.ready;
    demand.urgent = command.urgent;
  }
  demand.wake_at = std::min(queue_.next_deadline(), fallback_ ? fallback_->deadline() : never);
  for (const auto& waiting : suspended_) demand.wake_at = std::min(demand.wake_at, waiting->deadline());
  if (procedure_ || !suspended_.empty()) demand.maintenance = demand.spare = demand.settings = never;
  if (procedure_) {
    demand.poll_held_by_command = command_holds_polls();
    if (!in_flight_) demand.wake_at = std::min(demand.wake_at, procedure_->deadline());
  }
  for (Instant* ready : {&demand.command, &demand.poll, &demand.maintenance})
    *ready = std::max(*ready, not_before_);
  return demand;
}

std::optional<ExchangeRequest> Station::begin(Work work, int probed_on_bus, Moment now) {
  if (work == Work::command) return begin_command(now);
  if (!poller_.is_polling()) poll_went_first_ = !procedure_ && next_command().ready <= now.steady;
  const Availability before = availability();
  const std::uint64_t polls = stats().polls;
  std::optional<ExchangeRequest> exchange = poller_.begin(work, probed_on_bus, now);
  if (stats().polls != polls) on_polled(now);
  log_if_online(before);
  if (exchange) in_flight_ = work;
  return exchange;
}

void Station::finish(const drivers::Request& request, Outcome& outcome, Moment now) {
  const Work work = *std::exchange(in_flight_, std::nullopt);
  const bool is_probe = work != Work::command && poller_.is_probing();
  last_exchange_end_ = now.steady;
  outcome.read_at = read_time(request, outcome, now.steady);
  late_.record(request, outcome, link_.reply_time());
  link_.record(outcome, is_probe, now.steady);
  if (!outcome.answered() && !is_probe && availability() != Availability::offline)
    offline_cause_ = outcome.cause();
  if (fallback_ && !is_probe && outcome.kind == Outcome::Kind::timeout) fallback_->doubt_values(now.steady);

  if (work == Work::command) {
    last_command_step_ = now.steady;
    procedure_->resume(outcome, now);
    finish_commands(now);
    drop_stale_commands(now);
    if (link_.failures() > 0) poller_.poll_soon(now.steady);
    return;
  }
  const Availability before = availability();
  const std::uint64_t polls = stats().polls;
  const bool lost = poller_.finish(request, outcome, now);
  if (stats().polls != polls) on_polled(now);
  if (!lost) return log_if_online(before);
  if (before != Availability::offline) log::warning("station {}: offline: {}", name(), offline_cause_);
  link_.back_off(now.steady);
  if (procedure_ && procedure_->has_written())
    procedure_->abandon(Status::rejected, {"no_reply", "the instrument stopped answering"}, now);
  go_offline(offline_cause_, now);
}

void Station::on_polled(Moment now) {
  // A write that has not been read back yet would pass for a change at the panel.
  if (procedure_ || !suspended_.empty()) return;
  if (fallback_) fallback_->on_polled(registers_.image(), now.steady);
  ramps_.check(registers_.image());
  ramps_.answer_ended(now);
}

/// No later than the instrument can have read the values, but for the usual reply time. After a time-out, a
/// repeated read may have taken the reply to the first.
Instant Station::read_time(const drivers::Request& request, const Outcome& outcome, Instant now) const {
  const Instant asked = late_.first_asked(request, outcome.asked);
  return now - asked - speed_.wire_time(outcome.received.size()) <= max_prompt_reply ? now : asked;
}

void Station::log_if_online(Availability before) const {
  if (before != availability() && mode_ == PollMode::continuous) log::info("station {}: online", name());
}

void Station::on_clock_step(Duration step, Moment now) {
  queue_.on_clock_step(now);
  for_each_procedure([&](Procedure& procedure) { procedure.pending().apply_expiry(now); });
  reporter_.on_clock_step(step);
}

void Station::hand_over(Handover& handover) {
  handover.stations.emplace(name(), this);
  if (config_.address.is_broadcast()) return;
  Instant& until = handover.late_until[{profile().protocol->traits().family, config_.address.number}];
  until = std::max({until, late_.clear_at(), not_before_});
}

void Station::take_over(const Handover& handover) {
  const auto late = handover.late_until.find({profile().protocol->traits().family, config_.address.number});
  if (late != handover.late_until.end() && !config_.address.is_broadcast()) not_before_ = late->second;

  const auto found = handover.stations.find(name());
  if (found == handover.stations.end()) return;
  Station& old = *found->second;
  queue_.take_over(old.queue_);
  reporter_.overrides().take_over(old.reporter_.overrides());
  if (fallback_ && old.fallback_) fallback_->take_over(*old.fallback_);
  if (totaliser_ && old.totaliser_) totaliser_->take_over(*old.totaliser_);
}

void Station::wake(Moment now) {
  // After a stall, the lease and the broker can both be overdue.
  while (const auto cause = fallback_ ? fallback_->overdue(now.steady) : std::nullopt)
    fire_fallback(*cause, now);
  queue_.expire(now);
  drop_stale_commands(now);
}

void Station::fire_fallback(FallbackCause cause, Moment now) {
  const drivers::CommandError error{"fallback",
                                    fmt::format("the station's fallback has fired ({})", name_of(cause))};
  fallback_->fire(cause, now.steady);
  ramps_.end_all(error);
  for_each_procedure([&](Procedure& procedure) {
    const Command& command = procedure.pending().command;
    if (command.origin != Origin::fallback || command.operation != Operation::set) procedure.cancel(error);
  });
  drop_stale_commands(now);
  queue_.reject_writes(error, now);
  ramps_.answer_ended(now);
  if (availability() == Availability::offline) fallback_->give_up(offline_error(), now);
}

void Station::port_opened(Moment now) {
  port_open_ = true;
  link_.reset();
  if (!config_.address.is_broadcast()) return;
  reporter_.rescaled();
  reporter_.set_availability(Availability::online, now);
}

void Station::port_closed(const std::string& cause, Moment now) {
  port_open_ = false;
  go_offline(cause, now);
}

void Station::drain(Moment now) {
  draining_ = true;
  ramps_.end_all(stopping_error());
  queue_.reject_all(stopping_error(), now);
  drop_stale_commands(now);
}

void Station::halt(Moment now) {
  drain(now);
  abandon_commands(stopping_error(), now);
}

drivers::CommandError Station::offline_error() const {
  return {"offline", "the station is offline: " + offline_cause_};
}

void Station::go_offline(const std::string& why, Moment now) {
  offline_cause_ = why;
  const drivers::CommandError error = offline_error();
  ramps_.end_all(error);
  abandon_commands(error, now);
  queue_.reject_all(error, now);
  ramps_.answer_ended(now);
  persisted_selections_ = {};
  if (!config_.address.is_broadcast()) poller_.forget();
  reporter_.offline(why, now);
  if (fallback_) fallback_->on_offline(error, now);
}

}  // namespace multidrop::station
