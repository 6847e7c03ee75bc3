#include "simulator/line.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "simulator/wire_text.h"

namespace multidrop::sim {
namespace {

constexpr std::size_t max_frame_size = 512;
constexpr std::size_t max_breaches = 1000;
constexpr Duration frame_timeout = 1s;
// The host and the line may round a character's time differently.
constexpr Duration rounding_tolerance = 2us;

double in_ms(Duration duration) { return to_seconds(duration) * 1000; }

/// When two instruments transmit at once, a bit is low if either drives it low.
void overlay(std::string& wire, std::string_view reply) {
  wire.resize(std::max(wire.size(), reply.size()), '\xFF');
  for (std::size_t index = 0; index < reply.size(); ++index) {
    wire[index] = static_cast<char>(byte_at(wire, index) & byte_at(reply, index));
  }
}

void note_fault(Exchange& exchange, std::string_view name) {
  if (!name.empty()) (exchange.fault += exchange.fault.empty() ? "" : ", ") += name;
}

std::string damaged(std::string reply, const FaultInjection& injection, std::size_t data_bits) {
  if (injection.alter_reply) injection.alter_reply(reply);
  if (injection.flip_bit && !reply.empty()) {
    const std::size_t bit = *injection.flip_bit % (reply.size() * data_bits);
    reply[bit / data_bits] = static_cast<char>(byte_at(reply, bit / data_bits) ^ 1 << bit % data_bits);
  }
  if (injection.cut_at && !reply.empty()) reply.resize(*injection.cut_at % reply.size());
  return reply;
}

}  // namespace

Line::Line(LineSpeed speed, LineOptions options)
    : usual_speed_(speed), speed_(speed), options_(options), rng_(options.seed) {}

Instrument& Line::add(std::unique_ptr<Instrument> instrument, std::optional<LineSpeed> own_speed) {
  instrument->connect(own_speed.value_or(usual_speed_));
  listening_.push_back(instrument.get());
  instruments_.push_back({std::move(instrument), own_speed.value_or(usual_speed_)});
  return *listening_.back();
}

bool Line::send(std::string_view bytes, Instant now,
                const std::function<bool(const LineSpeed&)>& host_is_at) {
  listening_.clear();
  std::optional<std::pair<LineSpeed, bool>> last_asked;
  for (const auto& [instrument, speed] : instruments_) {
    if (!last_asked || last_asked->first != speed) last_asked = {speed, host_is_at(speed)};
    if (!last_asked->second) continue;
    // A pseudo-terminal has no format, so there the instrument that is addressed tells the host's.
    if (listening_.empty() || (speed != speed_ && instrument->frame_length(bytes) == bytes.size() &&
                               instrument->is_addressed(bytes)))
      speed_ = speed;
    listening_.push_back(instrument.get());
  }
  if (!listening_.empty()) send(bytes, now);
  return !listening_.empty();
}

void Line::send(std::string_view bytes, Instant now) {
  if (!unframed_.empty() && now > host_send_end_ + frame_timeout) discard_unframed(unframed_.size(), now);
  const Instant start = std::max(now, host_send_end_);
  host_send_end_ = start + wire_time(bytes.size());
  if (faults.echo) schedule(bytes, start, options_.burst);
  if (unframed_.empty()) unframed_start_ = start;
  unframed_ += bytes;

  for (std::size_t offset = 0; offset < unframed_.size();) {
    const std::size_t length = frame_length(std::string_view(unframed_).substr(offset, max_frame_size));
    if (length == 0) {
      ++offset;
      continue;
    }
    const Instant end = host_send_end_ - wire_time(unframed_.size() - offset - length);
    const Instant frame_start = offset == 0 ? unframed_start_ : end - wire_time(length);
    discard_unframed(std::exchange(offset, 0), now);
    run_exchange(std::string_view(unframed_).substr(0, length), frame_start, end);
    unframed_.erase(0, length);
    unframed_start_ = end;
  }
  if (unframed_.size() > max_frame_size) discard_unframed(unframed_.size(), now);
}

Instant Line::next_delivery() const { return arrivals_.empty() ? never : arrivals_.begin()->first; }

std::vector<Delivery> Line::take_deliveries(Instant now) {
  if (!unframed_.empty() && now > host_send_end_ + frame_timeout) discard_unframed(unframed_.size(), now);
  std::vector<Delivery> due;
  while (!arrivals_.empty() && arrivals_.begin()->first <= now) {
    auto& [time, arrival] = *arrivals_.begin();
    if (!log_.empty() && log_.back().number == arrival.ends_exchange) log_.back().lag = now - time;
    due.push_back({time, std::move(arrival.bytes)});
    arrivals_.erase(arrivals_.begin());
  }
  return due;
}

void Line::inject_once(FaultInjection injection, int nth, std::string containing) {
  scheduled_faults_.push_back({std::move(injection), nth, std::move(containing)});
}

void Line::inject(std::string_view bytes, Instant start) {
  schedule(bytes, start, 1);
  noise_until_ = std::max(noise_until_, start + wire_time(bytes.size()));
}

void Line::babble(Instant start, Duration length) {
  inject(rng_.bytes(static_cast<std::size_t>(length / speed_.wire_time(1)), speed_.format.data_bits), start);
}

std::string Line::log_text() const {
  std::string text;
  for (const Exchange& exchange : log_) text += exchange.text(log_.front().start) + '\n';
  return text;
}

void Line::clear_log() {
  log_.clear();
  breaches_.clear();
}

Duration Line::wire_time(std::size_t characters) const {
  return options_.paced ? speed_.wire_time(characters) : Duration{};
}

std::size_t Line::frame_length(std::string_view bytes) const {
  std::size_t longest = 0;
  for (const Instrument* instrument : listening_)
    longest = std::max(longest, instrument->frame_length(bytes));
  return longest;
}

void Line::discard_unframed(std::size_t count, Instant now) {
  if (count == 0) return;
  const std::string bytes = unframed_.substr(0, std::min<std::size_t>(count, 64));
  unframed_.erase(0, count);
  report_breach(Breach::Kind::malformed_frame, "no instrument can read " + readable(bytes), now);
}

void Line::run_exchange(std::string_view frame, Instant start, Instant end) {
  Exchange exchange{.number = ++counters_.requests,
                    .request = std::string(frame),
                    .start = start,
                    .request_end = end,
                    .end = end};
  FaultInjection injection = choose_faults(frame);
  exchange.fault = injection.text();

  const Outcome outcome = dispatch_request(exchange, injection);
  injection.split_pause = std::max(injection.split_pause, outcome.reply_pause);
  if (!exchange.fault.empty()) ++counters_.faults;
  check_gap(exchange);
  previous_ = PreviousExchange{.request_end = end, .gap_after_request = outcome.required_gap};
  send_reply(exchange, injection, outcome);

  log_.push_back(std::move(exchange));
  if (log_.size() > options_.max_log_size) log_.pop_front();
}

FaultInjection Line::choose_faults(std::string_view request) {
  FaultInjection injection;
  for (ScheduledFault& scheduled : scheduled_faults_) {
    if (request.contains(scheduled.containing) && --scheduled.nth == 0) injection = scheduled.injection;
  }
  std::erase_if(scheduled_faults_, [](const ScheduledFault& scheduled) { return scheduled.nth <= 0; });
  pick_faults(faults, rng_, injection);
  if (fault_hook) fault_hook(request, injection);
  return injection;
}

Line::Outcome Line::dispatch_request(Exchange& exchange, const FaultInjection& injection) {
  std::string received = exchange.request;
  if (injection.alter_request) injection.alter_request(received);
  Outcome outcome;
  for (Instrument* instrument : listening_) {
    if (received.empty() || instrument->frame_length(received) != received.size()) continue;
    if (!instrument->is_addressed(received)) continue;
    if (!exchange.address) exchange.address = instrument->address();
    const Duration gap = instrument->gap(speed_);
    exchange.gap = std::max(exchange.gap, gap);
    if (injection.drop_request) continue;

    const Response response = instrument->handle_frame(received, exchange.request_end);
    if (response.breach && !injection.alter_request) {
      report_breach(response.breach->kind, response.breach->detail + " in " + readable(received),
                    exchange.start);
    }
    note_fault(exchange, response.fault);
    outcome.required_gap = std::max(outcome.required_gap, response.required_gap);
    if (response.reply.empty()) continue;
    if (!exchange.reply.empty() && !injection.alter_request) {
      report_breach(Breach::Kind::collision, "several instruments answer " + readable(received),
                    exchange.start);
    }
    overlay(exchange.reply, response.reply);
    outcome.latency = instrument->latency() + response.processing_time;
    outcome.gap_after_reply = gap;
    outcome.reply_pause = instrument->faults.reply_pause;
    if (outcome.reply_pause > Duration{}) note_fault(exchange, "reply_pause");
  }
  return outcome;
}

void Line::check_gap(Exchange& exchange) {
  if (!previous_) return;
  const bool replied = exchange.start > previous_->reply_first_byte - rounding_tolerance;
  exchange.silence = exchange.start - (replied ? previous_->reply_end : previous_->request_end);
  exchange.gap = std::max(exchange.gap, replied ? previous_->gap_after_reply : previous_->gap_after_request);
  if (!options_.paced) return;
  // During a pause, the end of an earlier reply can complete this one.
  if (replied && previous_->pause > Duration{} && exchange.start < previous_->reply_end + previous_->pause)
    return;

  if (exchange.silence + rounding_tolerance < Duration{}) {
    if (noise_until_ > previous_->request_end) return;
    report_breach(Breach::Kind::talked_over,
                  fmt::format("{} began {:.3f} ms before the end of a reply", readable(exchange.request),
                              in_ms(-exchange.silence)),
                  exchange.start);
  } else if (exchange.silence + rounding_tolerance + (replied ? Duration{} : options_.slack) < exchange.gap) {
    report_breach(Breach::Kind::short_gap,
                  fmt::format("{:.3f} ms of silence in place of {:.3f} ms before {}", in_ms(exchange.silence),
                              in_ms(exchange.gap), readable(exchange.request)),
                  exchange.start);
  }
}

void Line::send_reply(Exchange& exchange, const FaultInjection& injection, const Outcome& outcome) {
  const Instant start = exchange.request_end + outcome.latency + injection.late_by;
  if (injection.babble > 0) inject(rng_.bytes(injection.babble, speed_.format.data_bits), start);
  if (exchange.reply.empty()) return;
  ++counters_.replies;
  if (exchange.address) last_replies_[*exchange.address] = exchange.reply;

  const std::string reply = damaged(exchange.reply, injection, speed_.format.data_bits);
  const std::string bytes = injection.before + reply;
  exchange.end = start + wire_time(bytes.size());
  if (injection.drop_reply || injection.babble > 0) return;

  // With a fault or noise the host cannot predict where the reply ends, so deliver it byte by byte.
  const std::size_t burst = exchange.fault.empty() && noise_until_ <= exchange.start ? options_.burst : 1;
  const std::size_t half = injection.split_pause.count() > 0 ? bytes.size() / 2 : 0;
  schedule(std::string_view(bytes).substr(0, half), start, burst);
  schedule(std::string_view(bytes).substr(half), start + wire_time(half) + injection.split_pause, burst,
           exchange.number);
  const std::string trailer = injection.after + (injection.unsolicited ? unsolicited_frame(exchange) : "");
  if (!trailer.empty()) inject(trailer, exchange.end + injection.split_pause);

  if (injection.late_by.count() > 0 || reply != exchange.reply)
    noise_until_ = std::max(noise_until_, exchange.end);
  if (injection.late_by.count() > 0 || reply.empty() || !previous_) return;
  previous_->reply_first_byte = start + wire_time(1);
  previous_->reply_end = exchange.end;
  previous_->gap_after_reply = outcome.gap_after_reply;
  previous_->pause = outcome.reply_pause;
}

std::string Line::unsolicited_frame(const Exchange& exchange) const {
  for (const auto& [address, reply] : last_replies_) {
    if (address != exchange.address) return reply;
  }
  return exchange.reply;
}

void Line::schedule(std::string_view bytes, Instant start, std::size_t burst, std::int64_t ends_exchange) {
  for (std::size_t sent = 0; sent < bytes.size();) {
    const std::string_view part = bytes.substr(sent, sent == 0 ? 1 : std::max<std::size_t>(burst, 1));
    sent += part.size();
    arrivals_.emplace(start + wire_time(sent),
                      Arrival{std::string(part), sent == bytes.size() ? ends_exchange : 0});
  }
}

void Line::report_breach(Breach::Kind kind, std::string detail, Instant time) {
  ++counters_.breaches;
  if (breaches_.size() < max_breaches) breaches_.push_back({kind, std::move(detail), time});
}

}  // namespace multidrop::sim
