#include "daemon/mqtt/outbox.h"

#include <algorithm>
#include <array>
#include <utility>

#include "daemon/host/log.h"
#include "daemon/mqtt/topics.h"

namespace multidrop {
namespace {

using Kind = Parcel::Kind;

constexpr int most_per_pump = 64;
constexpr Duration least_patience = 2s;

bool is_live(const Parcel& parcel) { return parcel.kind == Kind::state || parcel.kind == Kind::event; }

std::size_t size_of(const Parcel& parcel) {
  return sizeof(Parcel) + parcel.message.topic.size() + parcel.message.payload.size();
}

Parcel take_first(std::deque<Parcel>& queue) {
  Parcel first = std::move(queue.front());
  queue.pop_front();
  return first;
}

}  // namespace

Outbox::Outbox(const MqttSettings& mqtt, const Plant& plant, Archive& archive)
    : mqtt_(mqtt), spool_(archive.spool), retained_(mqtt, plant, archive.retained) {}

void Outbox::add_state(const std::string& station, std::string payload, Instant now) {
  if (mqtt_.point_topics) retained_.outdate(station, RetainedTopics::points);
  if (!outage_) {
    retained_.on_state_queued(station);
    send_at_ = std::min(send_at_, state_sent_at_ + batch_interval);
  }
  queue_live({{station_topic(mqtt_, station, "state"), std::move(payload), mqtt_.qos, true},
              Kind::state,
              station,
              now});
}

void Outbox::add_event(const std::string& station, std::string payload, Instant now) {
  Parcel parcel{{station_topic(mqtt_, station, "event"), std::move(payload)}, Kind::event, station, now};
  // Behind the spooled ones, so that `seq` arrives in order.
  if (spool_.has_backlog(Lane::events)) return spool(parcel);
  queue_live(std::move(parcel));
}

void Outbox::queue_live(Parcel parcel) {
  if (outage_) return spool(parcel);
  check_lag_at_ = std::min(check_lag_at_, parcel.made + longest_wait);
  live_.push_back(std::move(parcel));
  if (live_.size() >= longest_queue) spool_live();
}

void Outbox::add_result(const std::string& station, std::string payload) {
  results_.push_back({{station_topic(mqtt_, station, "result"), std::move(payload)}, Kind::result});
  result_bytes_ += size_of(results_.back());
  while (result_bytes_ > most_result_bytes) {
    result_bytes_ -= size_of(take_first(results_));
    if (!std::exchange(dropping_results_, true)) {
      log::warning(
          "mqtt: commands arrive faster than the broker takes their results; dropping the oldest results");
    }
  }
}

void Outbox::add_stats(std::string payload) { stats_ = Parcel{{stats_topic(mqtt_), std::move(payload), 0}}; }

void Outbox::spool(Parcel& parcel) {
  if (!is_live(parcel)) return;
  spool_.keep(parcel.kind == Kind::state ? Lane::states : Lane::events, std::move(parcel.station),
              std::move(parcel.message.payload));
  parcel.kind = Kind::plain;
}

/// What is in flight goes too, and first, or it could only be spooled out of order later.
void Outbox::spool_live() {
  if (window_) window_->for_each([this](Parcel& parcel) { spool(parcel); });
  for (Parcel& parcel : std::exchange(live_, {})) {
    if (parcel.kind == Kind::state) {
      retained_.on_state_left(parcel.station);
      retained_.outdate(parcel.station, RetainedTopics::state);
    }
    spool(parcel);
  }
  check_lag_at_ = never;
}

Instant Outbox::oldest_live() {
  Instant oldest = live_.empty() ? never : live_.front().made;
  if (window_) {
    window_->for_each([&oldest](const Parcel& parcel) {
      if (is_live(parcel)) oldest = std::min(oldest, parcel.made);
    });
  }
  return oldest;
}

void Outbox::on_connected(Connection& connection, Instant now) {
  window_.emplace(connection, std::max(mqtt_.keepalive, least_patience), now);
  outage_ = false;
  retained_.on_connected();
  echo_.on_connected();
}

void Outbox::on_acknowledged(Ticket ticket, Instant now) {
  if (!window_) return;
  window_->on_acknowledged(ticket, now, [this, now](const Parcel& parcel) {
    if (parcel.kind == Kind::replayed_state) spool_.delivered(Lane::states);
    if (parcel.kind == Kind::replayed_event) spool_.delivered(Lane::events);
    if (parcel.kind == Kind::clearing) retained_.on_cleared();
    if (parcel.kind == Kind::online) echo_.on_online_acknowledged(now);
  });
}

void Outbox::on_status_heard(const Message& message) {
  if (message.retained) return;
  if (message.payload == "online") echo_.on_online_heard();
  // The will of an earlier run under another client id can come long after we have connected.
  if (message.payload == "offline") retained_.outdate_status();
}

void Outbox::on_disconnected() {
  spool_live();
  if (window_) {
    std::ptrdiff_t place = 0;
    window_->for_each([&](Parcel& parcel) {
      if (parcel.kind != Kind::result) return;
      result_bytes_ += size_of(parcel);
      results_.insert(results_.begin() + place++, std::move(parcel));
    });
    spool_.rewind();
  }
  window_.reset();
  echo_.on_disconnected();
  stats_.reset();
  outage_ = true;
}

void Outbox::say_farewell() { leaving_ = true; }

void Outbox::pump(Instant now) {
  if (now >= check_lag_at_) {
    const Instant oldest = oldest_live();
    check_lag_at_ = oldest == never ? never : oldest + longest_wait;
    if (now >= check_lag_at_) spool_live();
  }
  echo_.tick(now);
  send_at_ = never;
  if (!window_) return;
  for (int sent = 1; window_->has_room() && send_at_ == never; ++sent) {
    std::optional<Parcel> parcel = next();
    if (!parcel) {
      turn_ = 0;
      break;
    }
    if (parcel->kind == Kind::state) state_sent_at_ = now;
    window_->send(std::move(*parcel), now);
    ++turn_;
    if (sent == most_per_pump) send_at_ = now;
  }
  window_->flush(now);
}

Instant Outbox::deadline() const {
  return std::min({send_at_, check_lag_at_, echo_.deadline(), window_ ? window_->deadline() : never});
}

std::optional<Parcel> Outbox::next() {
  if (leaving_) {
    if (auto parcel = next_result()) return parcel;
    if (auto parcel = next_live()) return parcel;
    if (std::exchange(said_offline_, true)) return {};
    outage_ = true;
    return Parcel{{status_topic(mqtt_), "offline", 1, true}};
  }
  // In this order, but for one turn in every few that each of the lower ranks has first, so that no flood
  // silences them.
  constexpr std::array ranks{&Outbox::next_result, &Outbox::next_live, &Outbox::next_background};
  constexpr std::array<std::size_t, 8> first_rank{0, 0, 0, 1, 0, 0, 1, 2};
  const std::size_t first = first_rank.at(turn_ % first_rank.size());
  for (std::size_t offset = 0; offset < ranks.size(); ++offset) {
    if (auto parcel = (this->*ranks.at((first + offset) % ranks.size()))()) return parcel;
  }
  // History takes only what is left, and leaves half of the window free for what comes next.
  const bool room_to_spare = window_ && window_->awaited() < Window::most_awaited / 2;
  return room_to_spare ? next_replayed(Lane::states) : std::nullopt;
}

std::optional<Parcel> Outbox::next_result() {
  if (results_.empty()) {
    dropping_results_ = false;
    return {};
  }
  result_bytes_ -= size_of(results_.front());
  return take_first(results_);
}

std::optional<Parcel> Outbox::next_live() {
  while (!live_.empty()) {
    Parcel parcel = take_first(live_);
    if (parcel.kind == Kind::state) retained_.on_state_left(parcel.station);
    // A removed station's state would be retained again after it has been cleared.
    if (parcel.kind == Kind::event || retained_.has(parcel.station)) return parcel;
    spool(parcel);
  }
  return {};
}

std::optional<Parcel> Outbox::next_background() {
  if (stats_) return std::exchange(stats_, {});
  // Events and retained topics take turns, since either can be a long job after an outage.
  events_first_ = !events_first_;
  if (auto parcel = events_first_ ? next_replayed(Lane::events) : retained_.next()) return parcel;
  return events_first_ ? retained_.next() : next_replayed(Lane::events);
}

std::optional<Parcel> Outbox::next_replayed(Lane lane) {
  std::optional<SpoolRow> row = spool_.take(lane);
  if (!row) return {};
  const bool is_event = lane == Lane::events;
  return Parcel{{station_topic(mqtt_, row->station, is_event ? "event" : "history"), std::move(row->payload)},
                is_event ? Kind::replayed_event : Kind::replayed_state};
}

}  // namespace multidrop
