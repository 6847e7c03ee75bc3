#pragma once

#include <map>
#include <memory>
#include <span>
#include <vector>

#include "daemon/bus/bus.h"
#include "daemon/bus/bus_runner.h"

namespace multidrop::cli {

/// The gateway's buses, each on its real port.
class RunningPlant : public Plant {
 public:
  RunningPlant(EventLoop& loop, Bus::Accounts accounts, StationListener& listener);

  std::vector<const BusView*> buses() const override;
  const StationView* find(std::string_view station) const override;
  bool submit(std::string_view station, Command command) override;

  /// Lets every bus that is not among `wanted`, exactly as it is, finish what it is doing.
  void wind_down(std::span<const BusSettings> wanted);
  /// Whether those buses have.
  bool wound_down() const;
  /// Releases their ports. Their stations stay, to turn commands away.
  void close_wound_down();
  /// Drops the buses that were closed, and opens those of `wanted` that are not running.
  void become(std::vector<BusSettings> wanted, bool keep_frames);

 private:
  struct RunningBus {
    std::unique_ptr<Bus> bus;
    std::unique_ptr<BusRunner> runner;
    bool leaving = false;
  };
  struct Place {
    RunningBus* bus;
    std::size_t index;
    const StationView* station;
  };

  RunningBus start(BusSettings settings);

  EventLoop& loop_;
  Bus::Accounts accounts_;
  StationListener& listener_;
  std::vector<RunningBus> buses_;
  std::map<std::string_view, Place> stations_;
};

}  // namespace multidrop::cli
