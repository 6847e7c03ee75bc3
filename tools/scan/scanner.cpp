#include "tools/scan/scanner.h"

#include "base/log.h"
#include "daemon/bus/frame_text.h"
#include "drivers/protocols/modbus_tcp.h"

namespace multidrop::scan {
namespace {

/// Longer than the gap that any instrument on the line needs.
constexpr Duration settling_time = 100ms;
/// For an address that has shown some sign of life.
constexpr Duration long_timeout = 600ms;
/// How many probes back a late reply may belong.
constexpr int look_back = 4;
/// Continuous noise must not make a pass endless.
constexpr int max_failed_rechecks = 8;
constexpr int max_retries = 2;
/// No longer doubled once it is this long.
constexpr Duration long_network_timeout = 10s;

}  // namespace

Scanner::Scanner(const config::PortConfig& port, Pass pass, std::set<int> taken)
    : pass_(std::move(pass)),
      taken_(std::move(taken)),
      exchange_(port),
      identifier_(*pass_.protocol),
      next_address_(pass_.min_address) {}

void Scanner::port_opened(Moment now) { free_at_ = now.steady + settling_time; }

void Scanner::port_closed(const port::Failure& failure, Moment /*now*/) {
  if (!std::exchange(finished_, true)) failure_ = failure;
}

void Scanner::receive(std::string_view bytes, Moment now) {
  if (in_exchange_ && !exchange_.finished()) exchange_.receive(bytes, now.steady);
}

void Scanner::receive_marked(std::string_view bytes, Moment now) {
  if (in_exchange_ && !exchange_.finished()) exchange_.receive(bytes, now.steady, true);
}

bus::Step Scanner::advance(Moment now) {
  bus::Step step;
  if (finished_) return step;
  if (in_exchange_) {
    step.send = exchange_.advance(now.steady);
    if (exchange_.finished()) on_result();
  }
  if (!in_exchange_ && now.steady >= free_at_) {
    finished_ = !codec_ && !choose_address();
    if (finished_) return step;
    send_request(now.steady);
    step.send = exchange_.advance(now.steady);
  }
  step.repeatable = true;
  step.wake = in_exchange_ ? exchange_.deadline() : free_at_;
  if (in_exchange_) step.sent_by = step.wake;
  return step;
}

double Scanner::progress() const {
  return static_cast<double>(next_address_ - pass_.min_address) / (pass_.max_address - pass_.min_address + 1);
}

bool Scanner::choose_address() {
  do {
    rechecking_ = !recheck_addresses_.empty();
    if (rechecking_) {
      address_ = recheck_addresses_.front();
      recheck_addresses_.pop_front();
    } else if (next_address_ <= pass_.max_address) {
      address_ = next_address_++;
    } else {
      return false;
    }
  } while (taken_.contains(address_));
  codec_ = pass_.protocol->make_codec({.number = address_}, pass_.options);
  answers_.clear();
  unanswered_ = 0;
  return true;
}

void Scanner::send_request(Instant now) {
  request_ = std::get<drivers::Request>(identifier_.next(address_, answers_));
  const bool expects_reply = rechecking_ || !answers_.empty();
  exchange_.start(*codec_, request_, expects_reply ? std::max(long_timeout, pass_.timeout) : pass_.timeout,
                  pass_.gap, now);
  in_exchange_ = true;
}

void Scanner::on_result() {
  in_exchange_ = false;
  const station::Outcome& outcome = exchange_.outcome();
  log::trace("> {} < {}", bus::printable_frame(outcome.sent), bus::printable_frame(outcome.received));
  // A gateway that answers in a unit's place is not that unit.
  const bool replied = outcome.kind == station::Outcome::Kind::replied &&
                       !outcome.refused_as(drivers::Refusal::Kind::unreachable);
  // A time-out is longer than any gap.
  free_at_ = exchange_.ended() + (replied ? pass_.gap : outcome.garbled() ? settling_time : Duration{});
  received_noise_ = received_noise_ || outcome.garbled();
  if (!pass_.speed.is_serial()) adapt_to_gateway(outcome);

  // The first probe's line end has cleared what an earlier pass left in the instruments, so it goes again.
  if (std::exchange(is_first_probe_, false) && !replied && pass_.protocol->traits().framed_by_line_end)
    return;
  if (!replied && answers_.empty()) {
    codec_.reset();
    if (rechecking_) ++failed_rechecks_;
    if (outcome.garbled() && pass_.speed.is_serial()) schedule_rechecks();
    return;
  }
  if (!replied && ++unanswered_ <= max_retries) return;
  answers_.push_back({request_, replied ? outcome.reply : drivers::Reply{.refusal = drivers::Refusal{}}});
  const auto finding = identifier_.next(address_, answers_);
  if (const auto* identity = std::get_if<Identity>(&finding)) {
    found_.push_back({pass_, address_, *identity});
    taken_.insert(address_);
    codec_.reset();
    if (rechecking_) failed_rechecks_ = 0;
  }
}

/// A late reply shows that a gateway waits for a missing unit longer than we do. Probes then queue in it, so
/// the silence of the units so far means nothing.
void Scanner::adapt_to_gateway(const station::Outcome& outcome) {
  if (outcome.kind == station::Outcome::Kind::timeout) {
    silent_addresses_.insert(address_);
  } else {
    silent_addresses_.erase(address_);
  }
  if (!drivers::modbus::has_late_reply(outcome.sent, outcome.received)) {
    const std::string mismatch = drivers::modbus::id_mismatch(outcome.sent, outcome.received);
    if (!mismatch.empty() && !std::exchange(named_mismatch_, true)) log::warning("{}", mismatch);
  } else if (pass_.timeout < long_network_timeout) {
    pass_.timeout *= 2;
    recheck_addresses_.assign(silent_addresses_.begin(), silent_addresses_.end());
  }
}

/// Damaged bytes came: this address's reply, or a late reply from one of the last few. Each is probed again.
void Scanner::schedule_rechecks() {
  if (rechecking_) {
    // This address answers, but not with this pass's options. That explains the damaged bytes.
    recheck_addresses_.clear();
  } else if (failed_rechecks_ < max_failed_rechecks) {
    for (int address = address_; address >= std::max(pass_.min_address, address_ - look_back); --address) {
      recheck_addresses_.push_back(address);
    }
  }
}

}  // namespace multidrop::scan
