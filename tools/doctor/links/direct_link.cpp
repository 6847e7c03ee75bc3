#include "tools/doctor/links/direct_link.h"

#include <algorithm>

#include "base/log.h"
#include "daemon/bus/frame_text.h"

namespace multidrop::doctor {
namespace {

constexpr Duration brief_timeout = 300ms;
/// Lets the rest of a damaged reply pass.
constexpr Duration gap_after_damage = 100ms;

}  // namespace

ReadResult DirectLink::read(const config::StationConfig& station, drivers::Span registers, Wait wait) {
  if (port_.speed.is_serial()) return exchange_once(station, registers, wait);
  // A gateway goes on with a request that we give up. So none is given up early, and the time of a reply that
  // may have queued behind one is not that of its unit.
  const bool may_queue = gateway_.backlog(wire_.now()) > 0s;
  const ReadResult result = exchange_once(station, registers, Wait::full);
  return may_queue && result.kind == ReadResult::Kind::replied ? exchange_once(station, registers, Wait::full)
                                                               : result;
}

ReadResult DirectLink::exchange_once(const config::StationConfig& station, drivers::Span registers,
                                     Wait wait) {
  StationState& state = stations_[station.name];
  if (!state.codec) state.codec = station.profile->protocol->make_codec(station.address, station.options);
  // As long as the gateway expects late replies, so that none can be taken for the next read's.
  const Duration full_timeout =
      std::max(2 * station.timeout, station.profile->timeout) + gateway_.backlog(wire_.now());

  wait_until(std::max(silent_since_ + std::max(exchange_.gap_before(station), last_gap_),
                      wait == Wait::full ? state.late_until : Instant{}));
  exchange_.set_speed(station.speed);
  exchange_.start(*state.codec,
                  {.kind = drivers::Request::Kind::read, .first = registers.first, .count = registers.count},
                  wait == Wait::full ? full_timeout : std::min(brief_timeout, full_timeout), station.gap,
                  wire_.now());
  run_until([this] { return exchange_.finished(); });

  const station::Outcome& outcome = exchange_.outcome();
  log::trace("{} > {} < {}", station.name, bus::printable_frame(outcome.sent),
             bus::printable_frame(outcome.received));
  if (!port_.speed.is_serial()) gateway_.record(0, outcome);
  const bool replied = outcome.kind == station::Outcome::Kind::replied;
  if (replied) stray_run_ += outcome.stray_bytes;
  end_stray_run();
  last_replied_ = replied;
  silent_since_ = exchange_.ended();
  last_gap_ = std::max(station.gap, outcome.garbled() ? gap_after_damage : Duration{});
  if (wait == Wait::brief && !replied) state.late_until = outcome.asked + full_timeout;

  const auto no_reply = outcome.garbled() ? ReadResult::Kind::damaged : ReadResult::Kind::silent;
  return {.kind = replied ? ReadResult::Kind::replied : no_reply,
          .words = outcome.reply.words,
          .refusal = outcome.reply.refusal,
          .reply_time = outcome.reply_time,
          .echoed = outcome.received.contains(outcome.sent)};
}

void DirectLink::listen(Duration duration) {
  run_until([this] { return open_; });
  wait_until(wire_.now() + duration);
}

std::uint64_t DirectLink::stray_bytes() {
  end_stray_run();
  return stray_bytes_;
}

void DirectLink::end_stray_run() {
  // What follows a failed exchange may be its reply.
  if (port_.speed.is_serial() && last_replied_ && stray_run_ > max_switching_bytes)
    stray_bytes_ += stray_run_;
  stray_run_ = 0;
}

void DirectLink::on_bytes(std::string_view bytes, bool marked, Moment now) {
  if (!exchange_.finished()) return exchange_.receive(bytes, now.steady, marked);
  log::trace("unasked {}", bus::printable_frame(bytes));
  stray_run_ += bytes.size();
}

bus::Step DirectLink::advance(Moment now) {
  if (exchange_.finished()) return {.wake = wake_ > now.steady ? wake_ : never};
  bus::Step step{.send = exchange_.advance(now.steady)};
  step.speed = exchange_.speed();
  step.wake = step.sent_by = exchange_.deadline();
  step.repeatable = true;
  // A device server's port would reconnect after a few silent stations, and the others would go unexamined.
  step.silence = exchange_.finished() && exchange_.outcome().kind == station::Outcome::Kind::timeout &&
                 !port_.is_device_server();
  return step;
}

void DirectLink::run_until(const std::function<bool()>& done) {
  wire_.run(port_, *this, [&] { return failure_ || done(); });
  if (failure_) throw LinkLost(*failure_);
}

void DirectLink::wait_until(Instant time) {
  wake_ = time;
  run_until([&] { return open_ && wire_.now() >= time; });
}

}  // namespace multidrop::doctor
