#include "daemon/station/reporter.h"

#include <algorithm>
#include <utility>

#include "daemon/host/log.h"
#include "daemon/settings/live_plan.h"

namespace multidrop {

Reporter::Reporter(const StationView& station, const StationSettings& settings, const RegisterImage& image,
                   Account& account, StationListener& listener)
    : station_(station),
      settings_(settings),
      profile_(*settings.profile),
      image_(image),
      account_(account),
      listener_(listener),
      keeps_total_(keeps_total(settings)) {
  if (profile_.total && !settings.address.is_broadcast()) {
    totaliser_ = std::make_unique<Totaliser>(settings, image, account);
  }
  for (const Point& point : profile_.points) {
    if (point.role == Point::Role::alarm) alarm_points_.push_back(&point);
  }
}

Snapshot Reporter::settings() const {
  if (!settings_time_) return {};
  Snapshot snapshot{*settings_time_, {}};
  for (const Point& point : profile_.points) {
    if (point.role != Point::Role::setting || !point.readable) continue;
    Reading reading = read(point);
    if (settings_complete_ || reading.good()) snapshot.samples.push_back({&point, std::move(reading)});
  }
  return snapshot;
}

Reading Reporter::read(const Point& point) const {
  if (point.computed) return keeps_total_ ? totaliser_->reading() : Reading{};
  return answering_ ? image_.read(point) : Reading{Quality::offline};
}

Scale Reporter::scale(const Point& point) const {
  if (point.computed) return totaliser_ ? totaliser_->scale() : Scale{};
  return image_.scale(point);
}

void Reporter::rescaled() {
  if (totaliser_) totaliser_->rescale();
  published_.clear();
  listener_.on_meta(station_);
}

void Reporter::polled(Moment now) {
  answering_ = true;
  const bool total_reset = keeps_total_ && totaliser_->observe(now);
  // The state goes first, so that `online` never vouches for a retained value from before.
  update_state(now);
  set_availability(Availability::online, now);
  update_alarms(now);
  if (total_reset) raise({.kind = Event::Kind::total_reset}, now);
  look_for_overrides(now);
  own_side_effects_ = false;
}

void Reporter::settings_read(bool all, Moment now) {
  settings_complete_ = settings_complete_ || all;
  if (!settings_complete_ && settings_.settings_poll) return;
  settings_time_ = now.wall;
  listener_.on_settings(station_);
  look_for_overrides(now);
}

void Reporter::offline(Moment now) {
  const bool is_news = availability_ != Availability::offline;
  answering_ = false;
  if (totaliser_) totaliser_->interrupt();
  set_availability(Availability::offline, now);
  if (settings_.address.is_broadcast()) return;
  if (is_news || now.steady - published_at_ >= settings_.heartbeat) update_state(now);
  if (is_news && settings_time_) {
    settings_complete_ = true;
    settings_read(true, now);
  }
}

void Reporter::set_availability(Availability availability, Moment now) {
  if (std::exchange(availability_, availability) == availability) return;
  listener_.on_availability(station_);
  raise({.kind = availability == Availability::online ? Event::Kind::online : Event::Kind::offline}, now);
}

void Reporter::writing(const Point& point) {
  written_.erase(point.id);
  if (point.kind != Point::Kind::number || point.becomes || !point.selects.empty()) own_side_effects_ = true;
  std::erase_if(written_,
                [&](const auto& entry) { return profile_.points[entry.first].becomes == point.id; });
}

void Reporter::raise(Event event, Moment now) {
  const std::string epoch = account_.epoch();
  event.time = now.wall;
  event.seq = account_.next_seq();
  event.epoch = account_.epoch();
  if (event.epoch != epoch) listener_.on_meta(station_);
  listener_.on_event(station_, event);
}

void Reporter::update_state(Moment now) {
  state_.time = now.wall;
  state_.samples.resize(settings_.points.size());
  for (std::size_t i = 0; i < settings_.points.size(); ++i) {
    const Point& point = profile_.points[settings_.points[i]];
    state_.samples[i] = {&point, read(point)};
  }
  if (!settings_.publish_always) {
    if (!state_is_news(now.steady)) return;
    published_ = state_.samples;
  }
  published_at_ = now.steady;
  listener_.on_state(station_);
}

bool Reporter::state_is_news(Instant now) const {
  // Half a period early, or jitter would put every other heartbeat a whole poll late.
  if (now - published_at_ >= settings_.heartbeat - settings_.poll / 2) return true;
  return !std::ranges::equal(state_.samples, published_, [&](const Sample& fresh, const Sample& old) {
    if (fresh.reading == old.reading) return true;
    const auto band = settings_.deadband.find(fresh.point->id);
    return band != settings_.deadband.end() && fresh.reading.number() != nullptr &&
           old.reading.number() != nullptr &&
           (*fresh.reading.number() - *old.reading.number()).abs() < band->second;
  });
}

void Reporter::update_alarms(Moment now) {
  std::vector<std::string>& before = account_.record().active_alarms;
  std::vector<std::string> active;
  for (const Point* alarm : alarm_points_) {
    const bool was_active = std::ranges::find(before, alarm->name) != before.end();
    const Reading reading = image_.read(*alarm);
    const bool is_active = reading.good() ? reading.is(true) : was_active;
    if (is_active) active.push_back(alarm->name);
    if (is_active == was_active) continue;
    log::info("station {}: alarm {} {}", settings_.name, alarm->name, is_active ? "raised" : "cleared");
    raise(
        {.kind = is_active ? Event::Kind::alarm_raised : Event::Kind::alarm_cleared, .subject = alarm->name},
        now);
  }
  if (active != before) {
    before = active;
    account_.save();
  } else if (alarms_) {
    return;
  }
  alarms_ = Alarms{now.wall, std::move(active)};
  listener_.on_alarms(station_);
}

void Reporter::look_for_overrides(Moment now) {
  for (auto entry = written_.begin(); entry != written_.end();) {
    const Point& point = profile_.points[entry->first];
    const Reading found = read(point);
    if (!found.good() || found.value == entry->second) {
      ++entry;
      continue;
    }
    if (!own_side_effects_ || point.kind != Point::Kind::number) {
      log::info("station {}: {} was set to {}, and something else has changed it to {}", settings_.name,
                point.name, to_text(entry->second), to_text(found.value));
      raise({.kind = Event::Kind::overridden,
             .subject = point.name,
             .written = entry->second,
             .found = found.value},
            now);
    }
    entry = written_.erase(entry);
  }
}

}  // namespace multidrop
