#pragma once

#include <chrono>

#include "drivers/line.h"

namespace multidrop {

using Instant = std::chrono::steady_clock::time_point;
using WallTime = std::chrono::system_clock::time_point;

inline constexpr Instant never = Instant::max();

/// One moment on both clocks. Schedules and integrals use `steady`; `wall` only labels.
struct Moment {
  Instant steady;
  WallTime wall;

  static Moment now() { return {std::chrono::steady_clock::now(), std::chrono::system_clock::now()}; }
};

inline double to_seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

}  // namespace multidrop
