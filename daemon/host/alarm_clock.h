#pragma once

#include <functional>
#include <memory>

#include "daemon/host/clock.h"
#include "daemon/host/event_loop.h"

namespace multidrop {

/// Calls one function on the event loop, never from within its own members and never after its end.
/// Requests that overlap become one call, so that no other thread can flood the loop.
class AlarmClock {
 public:
  AlarmClock(EventLoop& loop, std::function<void()> wake);
  ~AlarmClock();
  AlarmClock(const AlarmClock&) = delete;
  AlarmClock& operator=(const AlarmClock&) = delete;

  /// As soon as the loop is free. Safe from any thread.
  void ring();
  /// At `time` or before: the function may find nothing due, and must ask again on each call.
  void ring_by(Instant time);

 private:
  struct Works;
  std::shared_ptr<Works> works_;
};

}  // namespace multidrop
