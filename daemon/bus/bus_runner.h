#pragma once

#include <memory>

#include "daemon/bus/bus_master.h"
#include "daemon/host/event_loop.h"
#include "daemon/settings/settings.h"

namespace multidrop {

/// Gives a bus master a real port and a real clock. Not to be destroyed from inside a call to the master.
class BusRunner {
 public:
  BusRunner(EventLoop& loop, const PortSettings& port, BusMaster& master);
  ~BusRunner();

  /// Lets the master act on something that the runner has not seen, such as a new command.
  void nudge();

 private:
  class Driver;
  std::unique_ptr<Driver> driver_;
};

}  // namespace multidrop
