#pragma once

#include <optional>
#include <span>
#include <vector>

#include "drivers/registers/register_image.h"

namespace multidrop::station {

/// Notices that an instrument's scaling has changed, or that a live value suggests so.
class ScalingWatch {
 public:
  enum class Change {
    none,
    other,  ///< Of a range, or of the scaling of settings alone.
    live,   ///< Live registers that were read before may now stand for other values.
  };

  ScalingWatch(const drivers::Profile& profile, const drivers::RegisterImage& image,
               std::span<const drivers::Block> live);

  /// Compares the scaling in the image with what it was at the last call.
  Change update();
  /// The live points whose counts have moved as a change of decimals or unit would move them, since the last
  /// call.
  std::vector<const drivers::Point*> take_jumps();
  std::vector<const drivers::Point*> scaled_live_points() const;
  void forget_counts();

 private:
  struct Source {
    const drivers::Point* point = nullptr;
    bool scales_live_points = false;
    drivers::Reading reading;
  };
  struct Scaled {
    const drivers::Point* point = nullptr;
    bool exponent_apart = false;  ///< Its exponent comes in another frame, and may change with any count.
    std::optional<double> counts;
  };

  const drivers::RegisterImage& image_;
  std::vector<Source> sources_;
  std::vector<Scaled> scaled_;
};

}  // namespace multidrop::station
