#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <vector>

#include "daemon/bus/bus_master.h"
#include "daemon/bus/clock_watch.h"
#include "daemon/bus/exchange.h"
#include "daemon/bus/gateway_queue.h"
#include "daemon/bus/line_monitor.h"
#include "daemon/bus/plant.h"
#include "daemon/bus/scheduler.h"
#include "daemon/station/station.h"

namespace multidrop::bus {

/// One wire and its stations: one exchange at a time, with every gap kept.
class Bus : public BusMaster, public BusView {
 public:
  /// Finds a station's persistent state by its name. The state must outlive the bus.
  using StateLookup = std::function<station::PersistentState&(const std::string&)>;

  Bus(config::BusConfig config, station::PollMode mode, const StateLookup& saved_states,
      station::StationListener& listener, Moment now);
  Bus(const Bus&) = delete;
  Bus& operator=(const Bus&) = delete;

  void adapter_found(const port::Adapter& adapter) override { monitor_.adapter_found(adapter); }
  void port_opened(Moment now) override;
  void port_closed(const port::Failure& failure, Moment now) override;
  void receive(std::string_view bytes, Moment now) override { on_bytes(bytes, false, now); }
  void receive_marked(std::string_view bytes, Moment now) override { on_bytes(bytes, true, now); }
  Step advance(Moment now) override;

  const config::BusConfig& config() const override { return config_; }
  bool port_open() const override { return port_open_; }
  std::string port_error() const override { return monitor_.port_error(); }
  BusStats stats() const override;
  std::vector<const station::StationView*> stations() const override;
  std::vector<FrameRecord> frames(const station::StationView& station) const override;
  /// Why the port was last closed.
  port::Failure::Kind port_failure() const { return port_failure_; }
  void keep_frames(bool keep) { frames_.resize(keep ? stations_.size() : 0); }

  /// `station` is an index into the config's stations. `advance` must follow.
  void submit(std::size_t station, station::Command command, Moment now);
  /// Lets `action` change the station. `advance` must follow.
  void act_on(std::size_t station, const std::function<void(station::Station&)>& action, Moment now);

  /// Starts nothing new, so that the bus can be closed without cutting a write short.
  void drain(Moment now);
  bool idle() const;
  /// Ends every remaining command with a result.
  void halt(Moment now);

  /// For a bus that has been halted by a reload, and for its successor before its port opens.
  void hand_over(station::Handover& handover);
  void take_over(const station::Handover& handover);

 private:
  void on_bytes(std::string_view bytes, bool marked, Moment now);
  void watch_clocks(Moment now);
  void interrupt_exchange(Moment now);
  Instant start_next(Moment now);
  std::optional<Turn> pick(Instant at) const;
  void note_network_exchange(std::size_t station, const station::Outcome& outcome);
  Instant free_for(Duration gap) const;
  void finish_exchange(Moment now);
  void record(std::size_t station, const station::Outcome& outcome, WallTime time);
  void refresh(std::size_t station) { scheduler_.update(station, stations_[station]->demand()); }
  template <typename Action>
  void for_each_station(const Action& action);

  config::BusConfig config_;
  std::vector<std::unique_ptr<station::Station>> stations_;
  Scheduler scheduler_;
  Exchange exchange_;
  GatewayQueue gateway_;  ///< Told of exchanges only on a network.
  LineMonitor monitor_;
  ClockWatch clocks_;
  std::vector<std::vector<FrameRecord>> frames_;

  bool port_open_ = false;
  port::Failure::Kind port_failure_ = port::Failure::Kind::other;
  std::optional<Turn> turn_;
  drivers::Request request_;  ///< Of that turn.
  Instant turn_started_;
  bool unanswered_ = false;

  Instant next_id_warning_;
  Instant silent_since_;
  Duration required_gap_{};
  Duration max_gap_{};
  Instant noise_began_;
  Instant last_noise_;
  std::size_t noise_bytes_ = 0;
};

}  // namespace multidrop::bus
