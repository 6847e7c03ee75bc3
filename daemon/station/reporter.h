#pragma once

#include <map>
#include <optional>
#include <vector>

#include "daemon/station/account.h"
#include "daemon/station/station_view.h"
#include "daemon/station/totaliser.h"

namespace multidrop {

/// Turns a station's registers into state, alarms and events, and tells the listener what is news.
class Reporter {
 public:
  Reporter(const StationView& station, const StationSettings& settings, const RegisterImage& image,
           Account& account, StationListener& listener);

  Availability availability() const { return availability_; }
  const Snapshot& state() const { return state_; }
  const std::optional<Alarms>& alarms() const { return alarms_; }
  Snapshot settings() const;
  Reading read(const Point& point) const;
  Scale scale(const Point& point) const;
  /// Null for an instrument without a total.
  Totaliser* totaliser() { return totaliser_.get(); }

  void rescaled();
  void polled(Moment now);
  /// `all` is false when a command has read one setting.
  void settings_read(bool all, Moment now);
  /// Settings are kept back until all have been read again.
  void settings_outdated() { settings_complete_ = false; }
  /// Also repeats the state of a station that stays offline, when its heartbeat is due.
  void offline(Moment now);
  void set_availability(Availability availability, Moment now);

  /// A write is going out, so what the point held before no longer matters.
  void writing(const Point& point);
  void written(const Point& point, const Value& value) { written_[point.id] = value; }
  void raise(Event event, Moment now);

 private:
  void update_state(Moment now);
  bool state_is_news(Instant now) const;
  void update_alarms(Moment now);
  void look_for_overrides(Moment now);

  const StationView& station_;
  const StationSettings& settings_;
  const Profile& profile_;
  const RegisterImage& image_;
  Account& account_;
  StationListener& listener_;
  bool keeps_total_;
  std::unique_ptr<Totaliser> totaliser_;

  bool answering_ = false;
  Availability availability_ = Availability::unknown;
  Snapshot state_;
  std::vector<Sample> published_;
  Instant published_at_;
  std::vector<const Point*> alarm_points_;
  std::optional<Alarms> alarms_;
  std::optional<WallTime> settings_time_;
  bool settings_complete_ = false;
  std::map<PointId, Value> written_;
  bool own_side_effects_ = false;  ///< Our last write may have changed other points too.
};

}  // namespace multidrop
