#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "daemon/bus/bus_master.h"
#include "daemon/bus/exchange.h"
#include "daemon/bus/line_watch.h"
#include "daemon/bus/plant.h"
#include "daemon/bus/scheduler.h"
#include "daemon/station/station.h"

namespace multidrop {

/// One wire and its stations: one exchange at a time, with every gap kept.
class Bus : public BusMaster, public BusView {
 public:
  /// Gives a station's account, which must outlive the bus, by the station's name.
  using Accounts = std::function<Account&(const std::string&)>;

  Bus(BusSettings settings, Duty duty, const Accounts& accounts, StationListener& listener, Moment now);
  Bus(const Bus&) = delete;
  Bus& operator=(const Bus&) = delete;

  void port_opened(Moment now) override;
  void port_closed(const std::string& cause, Moment now) override;
  void hear(std::string_view bytes, Moment now) override;
  Step advance(Moment now) override;

  const BusSettings& settings() const override { return settings_; }
  bool port_open() const override { return port_open_; }
  BusStats stats() const override;
  std::vector<const StationView*> stations() const override;
  std::vector<FrameRecord> frames(const StationView& station) const override;
  void keep_frames(bool keep) { frames_.resize(keep ? stations_.size() : 0); }

  /// `station` is an index into the settings' stations. `advance` must follow.
  void submit(std::size_t station, Command command, Moment now);

  /// Starts nothing new, so that the bus can be let go without cutting a write short.
  void wind_down(Moment now);
  bool at_rest() const;
  /// Gives every command that is left its result.
  void halt(Moment now);

 private:
  Instant start_next(Moment now);
  Instant free_for(Duration gap) const;
  void finish_exchange(Moment now);
  void cut_exchange_short(Moment now);
  void record(std::size_t station, const Outcome& outcome, WallTime time);
  void refresh(std::size_t station) { scheduler_.update(station, stations_[station]->demand()); }
  template <typename Action>
  void for_each_station(const Action& action);

  BusSettings settings_;
  std::vector<std::unique_ptr<Station>> stations_;
  Scheduler scheduler_;
  Exchange exchange_;
  LineWatch watch_;
  std::vector<std::vector<FrameRecord>> frames_;

  bool port_open_ = false;
  std::optional<Turn> turn_;
  Instant turn_started_;
  bool unanswered_ = false;

  Instant silent_since_;
  Duration gap_owed_{};
  Duration longest_gap_{};
  Instant noise_began_;
  Instant noise_heard_;
  std::size_t noise_bytes_ = 0;
};

}  // namespace multidrop
