#include "daemon/bus/bus.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "daemon/bus/frame_text.h"
#include "drivers/protocols/modbus_tcp.h"

namespace multidrop::bus {
namespace {

constexpr std::size_t frames_kept = 8;
constexpr std::size_t max_kept_frame = 600;

/// Bytes that come closer together than this belong to one frame, as a USB adapter delivers it.
constexpr Duration burst_spacing = 20ms;
/// After this much continuous noise we send anyway. Otherwise no station would ever be found offline.
constexpr Duration max_noise_wait = 500ms;
constexpr Duration gap_after_stall = 100ms;
/// Lets the next member of a group hear that its turn has come, before a poll takes the bus.
constexpr Duration gap_in_group = 1ms;
constexpr Duration id_warning_period = 1h;

std::string_view name_of(const station::Outcome& outcome) {
  if (outcome.garbled()) return "bad_frame";
  if (outcome.kind == station::Outcome::Kind::timeout) return "timeout";
  if (outcome.kind == station::Outcome::Kind::sent) return "sent";
  return outcome.reply.refusal ? "refused" : "ok";
}

}  // namespace

Bus::Bus(config::BusConfig config, station::PollMode mode, const StateLookup& saved_states,
         station::StationListener& listener, Moment now)
    : config_(std::move(config)),
      scheduler_(config_.stations.size()),
      exchange_(config_.port),
      gateway_(config_.stations.size()),
      monitor_(config_, now.steady) {
  for (const config::StationConfig& station : config_.stations) {
    stations_.push_back(std::make_unique<station::Station>(station, station.speed, mode,
                                                           saved_states(station.name), listener, now));
    max_gap_ = std::max(max_gap_, station.gap);
  }
}

template <typename Action>
void Bus::for_each_station(const Action& action) {
  for (std::size_t i = 0; i < stations_.size(); ++i) {
    action(*stations_[i]);
    refresh(i);
  }
}

void Bus::port_opened(Moment now) {
  port_open_ = true;
  monitor_.port_opened();
  exchange_.forget_echo();
  // The port's previous user may have only just finished an exchange, so the longest gap is kept first.
  silent_since_ = now.steady;
  required_gap_ = std::max(required_gap_, max_gap_);
  for_each_station([&](station::Station& station) { station.port_opened(now); });
}

void Bus::port_closed(const port::Failure& failure, Moment now) {
  port_open_ = false;
  port_failure_ = failure.kind;
  monitor_.port_closed(failure.text);
  interrupt_exchange(now);
  for_each_station([&](station::Station& station) { station.port_closed(failure.text, now); });
}

void Bus::on_bytes(std::string_view bytes, bool marked, Moment now) {
  watch_clocks(now);
  if (turn_) {
    exchange_.receive(bytes, now.steady, marked);
    if (exchange_.finished()) finish_exchange(now);
    return;
  }
  log::trace("bus {}: unasked {}", config_.name, printable_frame(bytes));
  if (!config_.port.speed.is_serial()) return;
  if (now.steady - last_noise_ > 2 * burst_spacing) {
    noise_began_ = now.steady;
    noise_bytes_ = 0;
  }
  last_noise_ = now.steady;
  noise_bytes_ += bytes.size();
  monitor_.on_stray_bytes(bytes.size(), noise_bytes_, now.steady);
  if (now.steady - noise_began_ > max_noise_wait) return;
  silent_since_ = std::max(silent_since_, now.steady);
  if (noise_bytes_ > 2) required_gap_ = std::max(required_gap_, burst_spacing);
}

Step Bus::advance(Moment now) {
  watch_clocks(now);
  Step step;
  if (turn_) {
    step.send = exchange_.advance(now.steady);
    if (exchange_.finished()) finish_exchange(now);
  }
  // Commands expire after the exchange is handled, because its own command may have expired meanwhile.
  for (std::size_t i = 0; scheduler_.wake_at() <= now.steady && i < stations_.size(); ++i) {
    if (scheduler_.demand(i).wake_at > now.steady) continue;
    stations_[i]->wake(now);
    refresh(i);
  }
  if (!turn_) {
    step.wake = start_next(now);
    step.urgent = !turn_ && scheduler_.saturated() && step.wake <= free_for(max_gap_);
    if (turn_) step.send = exchange_.advance(now.steady);
  }
  if (turn_) step.wake = step.sent_by = exchange_.deadline();
  step.wake = std::min({step.wake, scheduler_.wake_at(), now.steady + ClockWatch::max_sleep});
  clocks_.expect_call_by(step.wake);
  step.speed = exchange_.speed();
  step.repeatable = exchange_.is_read();
  step.silence = std::exchange(unanswered_, false);
  return step;
}

/// Starts an exchange if one can start now, and otherwise tells when to look again.
Instant Bus::start_next(Moment now) {
  while (port_open_) {
    const Instant free = std::max(now.steady, free_for({}));
    const std::optional<Turn> turn = pick(free);
    if (!turn) return scheduler_.next_after(free);

    station::Station& station = *stations_[turn->station];
    const Duration gap = exchange_.gap_before(station.config());
    if (free_for(gap) > now.steady) return free_for(gap);

    const auto probed = turn->work == station::Work::maintenance
                            ? std::ranges::count_if(stations_, &station::Station::is_probed)
                            : 0;
    auto exchange = station.begin(turn->work, static_cast<int>(probed), now);
    if (!exchange || turn->work == station::Work::command) refresh(turn->station);
    if (!exchange) continue;

    turn_ = turn;
    turn_started_ = now.steady - std::max<Duration>(gap - required_gap_, 0s);
    const Duration timeout = exchange->timeout + gateway_.extra_wait(turn->station, now.steady);
    exchange_.set_speed(station.config().speed);
    request_ = std::move(exchange->request);
    exchange_.start(station.codec(), request_, timeout, station.config().gap, now.steady);
    break;
  }
  return never;
}

/// Behind a gateway even a probe takes a whole time-out, so each unit that works gets a poll between two
/// requests that may fail.
std::optional<Turn> Bus::pick(Instant at) const {
  const std::optional<Turn> turn = scheduler_.pick(at);
  if (!turn || config_.port.speed.is_serial() || turn->work == station::Work::command ||
      gateway_.is_answering(turn->station) || scheduler_.demand(turn->station).wakes_sleeper) {
    return turn;
  }
  std::optional<Turn> owed;
  for (std::size_t i = 0; i < stations_.size(); ++i) {
    const station::Demand& demand = scheduler_.demand(i);
    const bool is_owed = gateway_.is_answering(i) && demand.poll <= at && !demand.poll_held_by_command &&
                         demand.last_turn <= gateway_.last_failure();
    if (is_owed && (!owed || demand.last_turn < scheduler_.demand(owed->station).last_turn))
      owed = Turn{i, station::Work::poll};
  }
  return owed ? owed : turn;
}

void Bus::note_network_exchange(std::size_t station, const station::Outcome& outcome) {
  gateway_.record(station, outcome);
  if (outcome.kind == station::Outcome::Kind::replied || outcome.asked < next_id_warning_) return;
  const std::string mismatch = drivers::modbus::id_mismatch(outcome.sent, outcome.received);
  if (mismatch.empty()) return;
  next_id_warning_ = outcome.asked + id_warning_period;
  log::warning("bus {}: {}", config_.name, mismatch);
}

Instant Bus::free_for(Duration gap) const { return silent_since_ + std::max(gap, required_gap_); }

void Bus::finish_exchange(Moment now) {
  const Turn turn = *std::exchange(turn_, std::nullopt);
  station::Station& station = *stations_[turn.station];
  silent_since_ = exchange_.ended();
  required_gap_ = std::max(station.config().gap, scheduler_.demand(turn.station).urgent ? gap_in_group : 0s);

  station::Outcome& outcome = exchange_.outcome();
  outcome.bus_time = free_for({}) - turn_started_;
  unanswered_ = outcome.kind == station::Outcome::Kind::timeout && !outcome.interrupted;
  if (!config_.port.speed.is_serial()) note_network_exchange(turn.station, outcome);
  record(turn.station, outcome, now.wall);
  if (!outcome.interrupted) monitor_.on_exchange(outcome, exchange_.echo(), now.steady);

  station.finish(request_, outcome, now);
  refresh(turn.station);
  if (station.config().address.is_broadcast()) {
    for (const auto& other : stations_) other->on_broadcast(now.steady);
  }
  scheduler_.charge(turn, outcome.bus_time, now.steady);
  monitor_.on_demand_changed(scheduler_.load());
}

void Bus::interrupt_exchange(Moment now) {
  if (!turn_) return;
  exchange_.interrupt(now.steady);
  finish_exchange(now);
}

void Bus::watch_clocks(Moment now) {
  const auto [stall, step] = clocks_.observe(now);
  if (step != 0s)
    for_each_station([&, by = step](station::Station& station) { station.on_clock_step(by, now); });
  // A suspended machine wakes with a step forward, since the monotonic clock has stood still.
  if (stall == 0s && step <= 0s) return;
  if (stall > 0s)
    log::warning("bus {}: the process did not run for {:.1f} s", config_.name, to_seconds(stall));
  // Most steps are only the clock being set, which is no reason to throw away a write's acknowledgement.
  if (stall > 0s || (turn_ && turn_->work != station::Work::command)) interrupt_exchange(now);
  for_each_station([&](station::Station& station) { station.on_stall(now.steady); });
  // Bytes that came meanwhile are still to be read, and must not pass for the next reply.
  silent_since_ = std::max(silent_since_, now.steady);
  required_gap_ = std::max(required_gap_, gap_after_stall);
}

void Bus::hand_over(station::Handover& handover) {
  for (const auto& station : stations_) station->hand_over(handover);
}

void Bus::take_over(const station::Handover& handover) {
  for_each_station([&](station::Station& station) { station.take_over(handover); });
}

void Bus::record(std::size_t station, const station::Outcome& outcome, WallTime time) {
  if (log::enabled(log::Level::trace)) {
    log::trace("bus {}: {} > {} < {} ({})", config_.name, stations_[station]->name(),
               printable_frame(outcome.sent), printable_frame(outcome.received), name_of(outcome));
  }
  if (frames_.empty()) return;
  std::vector<FrameRecord>& frames = frames_[station];
  if (frames.size() < frames_kept) {
    frames.emplace_back();
  } else {
    std::rotate(frames.begin(), frames.begin() + 1, frames.end());
  }
  frames.back().time = time;
  frames.back().sent.assign(outcome.sent, 0, max_kept_frame);
  frames.back().received.assign(outcome.received, 0, max_kept_frame);
  frames.back().outcome = name_of(outcome);
}

BusStats Bus::stats() const {
  BusStats stats = monitor_.stats();
  int answering = 0;
  for (const auto& station : stations_) {
    const station::ExchangeStats& own = station->stats();
    stats.total.exchanges += own.exchanges;
    stats.total.timeouts += own.timeouts;
    stats.total.bad_frames += own.bad_frames;
    stats.total.retries += own.retries;
    stats.total.polls += own.polls;
    stats.total.missed_polls += own.missed_polls;
    stats.total.reply_time += own.reply_time;
    if (own.reply_time > 0s) ++answering;
  }
  stats.total.reply_time /= std::max(answering, 1);
  return stats;
}

std::vector<const station::StationView*> Bus::stations() const {
  std::vector<const station::StationView*> views;
  views.reserve(stations_.size());
  for (const auto& station : stations_) views.push_back(station.get());
  return views;
}

std::vector<FrameRecord> Bus::frames(const station::StationView& station) const {
  for (std::size_t i = 0; i < frames_.size(); ++i) {
    if (stations_[i].get() == &station) return frames_[i];
  }
  return {};
}

void Bus::submit(std::size_t station, station::Command command, Moment now) {
  watch_clocks(now);
  const Duration age = command.origin == station::Origin::ramp_step ? 0s : clocks_.command_age(now.steady);
  stations_.at(station)->submit(std::move(command), age, now);
  refresh(station);
}

void Bus::act_on(std::size_t station, const std::function<void(station::Station&)>& action, Moment now) {
  watch_clocks(now);
  action(*stations_.at(station));
  refresh(station);
}

void Bus::drain(Moment now) {
  for_each_station([&](station::Station& station) { station.drain(now); });
}

bool Bus::idle() const {
  return !turn_ && std::ranges::none_of(stations_, &station::Station::has_command_in_progress);
}

void Bus::halt(Moment now) {
  port_open_ = false;
  clocks_.expect_call_by(never);
  interrupt_exchange(now);
  for_each_station([&](station::Station& station) { station.halt(now); });
}

}  // namespace multidrop::bus
