#include "daemon/bus/exchange.h"

#include <algorithm>
#include <utility>

#include "daemon/bus/bus_master.h"

namespace multidrop::bus {
namespace {

/// USB adapters hold received bytes back for up to 16 ms.
constexpr Duration adapter_delay = 18ms;
/// A write returns when the bytes are queued, a little before they start to go out.
constexpr Duration sending_delay = 3ms;
/// No codec needs more of a reply than this to see that it has started.
constexpr std::size_t heading_length = 8;
/// The longest pause within a reply.
constexpr Duration serial_slack = 150ms;
constexpr Duration network_slack = 500ms;
constexpr int max_pauses = 6;
/// Room for the longest reply of any protocol, after its echo and some noise.
constexpr std::size_t max_received = 2048;
/// Bytes received while a request is still going out cannot be its reply. That is true on a wire, but not on
/// a pseudo-terminal or a network, so it is relied on only after this many replies have come in wire time.
constexpr int replies_to_trust_timing = 8;

}  // namespace

Exchange::Exchange(const config::PortConfig& port)
    : speed_(port.speed),
      echo_configured_(port.echo),
      slack_(config::is_url(port.name) ? network_slack : serial_slack) {
  forget_echo();
}

void Exchange::forget_echo() {
  echo_ = !speed_.is_serial() ? Echo::absent : echo_configured_ ? Echo::present : Echo::unknown;
}

Duration Exchange::gap_before(const config::StationConfig& station) const {
  if (station.speed == speed_) return station.gap;
  // The last stop bit must have left, and a receiver may be in the middle of a character that it has made of
  // bits at the other speed.
  return std::max({station.gap, speed_.wire_time(2), station.speed.wire_time(2)});
}

void Exchange::start(drivers::Codec& codec, const drivers::Request& request, Duration timeout, Duration gap,
                     Instant now) {
  codec_ = &codec;
  timeout_ = timeout;
  gap_ = gap;
  outcome_.reply = {};
  outcome_.interrupted = false;
  outcome_.sent.clear();
  outcome_.received.clear();
  outcome_.stray_bytes = 0;
  is_read_ = request.kind == drivers::Request::Kind::read;
  codec.set_transaction(++transaction_);
  send_next(codec.begin(request), now);
}

void Exchange::send_next(drivers::Frame frame, Instant at) {
  frame_ = std::move(frame);
  phase_ = Phase::to_send;
  deadline_ = at;
}

std::string_view Exchange::advance(Instant now) {
  if (phase_ == Phase::listening && now >= deadline_) on_deadline(now);
  if (phase_ != Phase::to_send || now < deadline_) return {};

  phase_ = Phase::listening;
  received_.clear();
  marked_.clear();
  received_early_ = 0;
  size_at_last_end_.reset();
  reply_started_.reset();
  outcome_.sent += frame_.bytes;
  outcome_.asked = now + speed_.wire_time(frame_.bytes.size());
  deadline_ = outcome_.asked + (frame_.max_reply_size == 0
                                    ? frame_.silence_after + sending_delay
                                    : timeout_ + speed_.wire_time(heading_length) + adapter_delay);
  return frame_.bytes;
}

void Exchange::receive(std::string_view bytes, Instant now, bool marked) {
  std::string substitutes;
  if (marked && !codec_->has_checksum()) bytes = substitutes.assign(bytes.size(), damaged_byte);
  if (outcome_.received.size() < max_received) outcome_.received += bytes.substr(0, max_received);
  if (phase_ != Phase::listening || frame_.max_reply_size == 0) return;
  if (!speed_.is_serial()) {
    // The codec finds each frame by the length of the one before, so no byte may be dropped from the front.
    if (received_.size() > max_received) return;
    received_ += bytes;
    parse_reply(0, now);
    return;
  }
  if (marked) {
    marked_.resize(received_.size());
    marked_.resize(received_.size() + bytes.size(), true);
  }
  received_ += bytes;
  if (received_.size() > max_received) {
    const std::size_t dropped = received_.size() - max_received / 2;
    outcome_.stray_bytes += dropped;
    received_.erase(0, dropped);
    marked_.erase(marked_.begin(),
                  marked_.begin() + static_cast<std::ptrdiff_t>(std::min(marked_.size(), dropped)));
    received_early_ = 0;
  }
  if (now < outcome_.asked - speed_.wire_time(frame_.bytes.size()) / 5) received_early_ = received_.size();
  parse_reply(echo_end(), now);
}

/// How many of the received bytes are, or may be, the adapter's echo.
std::size_t Exchange::echo_end() const {
  if ((frame_.mirrored || !speed_.is_serial()) && echo_ == Echo::absent) return 0;
  const std::size_t at = received_.find(frame_.bytes);
  if (at != std::string::npos) return at + frame_.bytes.size();
  // This frame's reply can equal the request, so a damaged echo could be mistaken for the reply.
  return frame_.mirrored && echo_ == Echo::present ? std::min(received_.size(), frame_.bytes.size()) : 0;
}

/// Some USB drivers mark a whole packet for one error, which may be a glitch just before or after the reply.
/// So marks that reach either end of the reply are left to its checksum. Any others are errors in the reply
/// itself, and two of those can cancel out in a sum.
bool Exchange::is_marked_inside(std::size_t begin, std::size_t end) const {
  const auto is_marked = [&](std::size_t at) { return at < marked_.size() && marked_[at]; };
  while (begin < end && is_marked(begin)) ++begin;
  while (begin < end && is_marked(end - 1)) --end;
  for (; begin < std::min(end, marked_.size()); ++begin) {
    if (marked_[begin]) return true;
  }
  return false;
}

bool Exchange::parse_reply(std::size_t from, Instant now) {
  if (from > 0 && !frame_.mirrored) echo_ = Echo::present;
  const std::size_t skipped =
      timely_replies_ >= replies_to_trust_timing ? std::max(from, received_early_) : from;
  drivers::ParseResult parsed = codec_->parse(std::string_view{received_}.substr(skipped));
  if (parsed.state != drivers::ParseResult::State::complete) received_.erase(skipped, parsed.begin);
  if (parsed.state == drivers::ParseResult::State::nothing) {
    // What looked like a beginning was the first part of the echo.
    if (std::exchange(reply_started_, std::nullopt)) {
      deadline_ = outcome_.asked + timeout_ + speed_.wire_time(heading_length) + adapter_delay;
    }
    return false;
  }
  if (parsed.state == drivers::ParseResult::State::started) {
    if (!reply_started_) reply_started_ = now;
    const Duration pause = parsed.unfinished ? std::max(slack_, frame_.max_pause + adapter_delay) : slack_;
    const Instant whole_by =
        *reply_started_ + speed_.wire_time(frame_.max_reply_size) + std::max(max_pauses * slack_, 2 * pause);
    deadline_ = std::min(whole_by, std::max(now, outcome_.asked) + speed_.wire_time(2) + pause);
    return false;
  }

  // Nothing tells this reply's length, so it has ended only when no more follows.
  if (parsed.unfinished && std::exchange(size_at_last_end_, received_.size()) != received_.size()) {
    deadline_ = now + speed_.wire_time(4) + adapter_delay;
    return false;
  }

  if (is_marked_inside(skipped + parsed.begin, skipped + parsed.end)) {
    outcome_.reply.repeated_writes = codec_->repeated_writes();
    finish(station::Outcome::Kind::bad_frame, now + frame_.silence_after);
    return true;
  }

  const std::size_t length = parsed.end - parsed.begin;
  timely_replies_ =
      skipped + parsed.begin < received_early_ ? 0 : std::min(timely_replies_ + 1, replies_to_trust_timing);
  if (from > 0) echo_ = Echo::present;
  if (skipped == 0 && parsed.begin <= 1 && !echo_configured_ && !received_.contains(frame_.bytes)) {
    echo_ = Echo::absent;
  }
  // On a network, what is not the reply is a late one, and says nothing against the line.
  if (speed_.is_serial())
    outcome_.stray_bytes += received_.size() - length - std::min(from, frame_.bytes.size());
  outcome_.reply_time = std::max<Duration>(now - outcome_.asked - speed_.wire_time(length), 0s);
  if (parsed.next) {
    send_next(std::move(*parsed.next), now + gap_ + frame_.silence_after);
  } else {
    outcome_.reply = std::move(parsed.reply);
    finish(station::Outcome::Kind::replied, now + frame_.silence_after);
  }
  return true;
}

void Exchange::on_deadline(Instant now) {
  if (frame_.max_reply_size == 0) {
    finish(station::Outcome::Kind::sent, now);
    return;
  }
  // Only one copy of the request came back. The adapter is not known to echo, so that was the reply.
  const std::size_t from = echo_end();
  const bool lone_copy = frame_.mirrored && echo_ == Echo::unknown && from > 0 && !reply_started_;
  if (lone_copy && parse_reply(0, now)) return;
  if (size_at_last_end_ == received_.size() && parse_reply(from, now)) return;

  if (received_early_ > from && received_early_ == received_.size()) timely_replies_ = 0;
  if (speed_.is_serial()) outcome_.stray_bytes += received_.size() - std::min(from, frame_.bytes.size());
  if (std::optional<drivers::Frame> frame = codec_->recover()) {
    send_next(std::move(*frame), now);
  } else {
    outcome_.reply.repeated_writes = codec_->repeated_writes();
    finish(reply_started_ ? station::Outcome::Kind::bad_frame : station::Outcome::Kind::timeout, now);
  }
}

void Exchange::interrupt(Instant now) {
  outcome_.interrupted = true;
  finish(station::Outcome::Kind::timeout, now);
}

void Exchange::finish(station::Outcome::Kind kind, Instant now) {
  phase_ = Phase::finished;
  outcome_.kind = kind;
  deadline_ = never;
  ended_ = now;
}

}  // namespace multidrop::bus
