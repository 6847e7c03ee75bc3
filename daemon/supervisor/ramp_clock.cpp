#include "daemon/supervisor/ramp_clock.h"

#include <algorithm>

namespace multidrop::supervisor {

/// All ramps together leave a little over half of a bus to everything else, so that polls keep half of their
/// rate beside the scaling reads.
Duration RampClock::pause_after(Duration bus_time, int ramps) {
  return std::max(min_pause, bus_time * (2 * ramps - 1) * 11 / 10);
}

void RampClock::tick(Instant now) {
  progress_ += std::min(now - last_tick_, max_advance_);
  last_tick_ = now;
  due_ = now + min_pause;
}

void RampClock::on_step(Instant began, Duration bus_time, int ramps, Instant now) {
  due_ = now + pause_after(bus_time, ramps);
  shortest_step_ = std::min(shortest_step_, now - began);
  least_bus_time_ = std::min(least_bus_time_, bus_time);
  // The quickest step shows what the bus can do; one that takes over twice as long has met a stall. The first
  // has nothing to be compared with.
  max_advance_ = 2 * (shortest_step_ + pause_after(least_bus_time_, ramps));
  if (++steps_ == 1) max_advance_ = std::min<Duration>(max_advance_, 1s);
}

}  // namespace multidrop::supervisor
