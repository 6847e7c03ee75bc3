#include "daemon/station/reporting/alarm_tracker.h"

#include <algorithm>

#include "base/log.h"

namespace multidrop::station {

bool AlarmTracker::update(Moment now) {
  const bool changed = std::exchange(version_, values_.version()) != values_.version();
  // The cause of an unknown alarm may have yet to be logged.
  if (!changed && alarms_ && alarms_->unknown.empty()) return false;
  const std::vector<std::string>& before = saved_.peek().active_alarms;
  Alarms alarms{now.wall};
  for (const drivers::PointId id : config_.profile->alarms) {
    const drivers::Point& alarm = config_.profile->points[id];
    const bool was_active = std::ranges::find(before, alarm.name) != before.end();
    Sample sample = values_.sample(alarm);
    causes_.note(sample, now.steady);
    const bool is_active = sample.reading.good() ? sample.reading.is(true) : was_active;
    if (is_active) alarms.active.push_back(alarm.name);
    if (!sample.reading.good()) alarms.unknown.push_back({alarm.name, std::move(sample.cause)});
    if (is_active == was_active) continue;
    log::info("station {}: alarm {} {}", config_.name, alarm.name, is_active ? "raised" : "cleared");
    events_.raise(
        {.kind = is_active ? Event::Kind::alarm_raised : Event::Kind::alarm_cleared, .subject = alarm.name},
        now);
  }

  if (alarms.active != before) {
    saved_.record().active_alarms = alarms.active;
    saved_.save();
  } else if (alarms_ && std::ranges::equal(alarms.unknown, alarms_->unknown, {}, &UnknownAlarm::name,
                                           &UnknownAlarm::name)) {
    alarms_->unknown = std::move(alarms.unknown);
    return false;
  }
  alarms_ = std::move(alarms);
  return true;
}

}  // namespace multidrop::station
