#pragma once

#include <memory>
#include <optional>

#include "daemon/station/command_desk.h"
#include "daemon/station/poller.h"
#include "daemon/station/wear_guard.h"

namespace multidrop {

class Procedure;

enum class Duty {
  poll,           ///< The daemon's.
  commands_only,  ///< A one-off tool's: the instrument is read no more than its commands need.
};

/// One instrument on a bus. It tells the bus when it wants a turn, and is told how each exchange went.
class Station : public StationView {
 public:
  /// All that is passed by reference must outlive the station.
  Station(const StationSettings& settings, const LineSpeed& speed, Duty duty, Account& account,
          StationListener& listener, Moment now);
  ~Station() override;

  const StationSettings& settings() const override { return settings_; }
  Availability availability() const override { return reporter_.availability(); }
  const std::string& epoch() const override { return account_.epoch(); }
  const Snapshot& state() const override { return reporter_.state(); }
  Snapshot instrument_settings() const override { return reporter_.settings(); }
  const std::optional<Alarms>& alarms() const override { return reporter_.alarms(); }
  Scale scale(const Point& point) const override;
  const ExchangeStats& stats() const override { return contact_.stats(); }

  Codec& codec() { return *codec_; }
  bool lost() const { return contact_.lost(); }
  bool has_command_in_hand() const { return procedure_ != nullptr; }

  void submit(Command command, Moment now);
  Demand demand() const;
  /// Null if the work turns out to need no exchange just now. Otherwise `finish` must follow.
  const Order* begin(Work work, int lost_on_bus, Moment now);
  void finish(const Outcome& outcome, Moment now);
  /// Expires the commands whose time has come.
  void wake(Moment now);

  void port_opened(Moment now);
  void port_closed(const std::string& cause, Moment now);
  /// From now on only the command in hand goes on.
  void wind_down(Moment now);
  /// Gives up the command in hand as well.
  void halt(Moment now);

 private:
  Instant command_ready() const;
  const Order* begin_command(Moment now);
  void abandon_command(Status status, const Objection& objection, Moment now);
  void conclude_command(Moment now);
  void go_offline(const std::string& why, Moment now);

  const StationSettings& settings_;
  const LineSpeed& speed_;
  Duty duty_;
  Account& account_;
  std::unique_ptr<Codec> codec_;
  RegisterImage image_;
  Reporter reporter_;
  Contact contact_;
  LateReplies late_;
  Poller poller_;
  WearGuard wear_;
  CommandDesk desk_;
  std::unique_ptr<Procedure> procedure_;

  std::optional<Work> in_flight_;
  Order order_;
  Instant last_command_end_;
  bool port_open_ = false;
  bool winding_down_ = false;
  std::string offline_because_;
};

}  // namespace multidrop
