#pragma once

#include <vector>

#include "daemon/settings/settings.h"
#include "drivers/read_plan.h"

namespace multidrop {

/// A total is kept only where it is polled, since it needs every poll's flow or count.
bool keeps_total(const StationSettings& settings);

/// What one poll reads: the station's points, its alarms, and what its `lifetime_total` is made from.
std::vector<Block> plan_live(const StationSettings& settings, const LineSpeed& speed);

}  // namespace multidrop
