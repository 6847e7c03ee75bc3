#pragma once

#include <span>
#include <vector>

#include "drivers/registers/register_image.h"

namespace multidrop::station {

/// Notices a change in the points that decide the quality of live values in other frames.
class GuardWatch {
 public:
  GuardWatch(const drivers::Profile& profile, std::span<const drivers::Block> live);

  /// Whether any has changed since the last call.
  bool take_change(const drivers::RegisterImage& image);
  /// Whether a fault flag has become clear since the last call.
  bool take_cleared_fault(const drivers::RegisterImage& image);
  void forget_faults();

 private:
  struct Guard {
    const drivers::Point* point = nullptr;
    bool is_separate_flag = false;
    bool was_clear = false;
    drivers::Reading reading;
  };

  std::vector<Guard> guards_;
};

}  // namespace multidrop::station
