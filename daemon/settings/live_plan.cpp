#include "daemon/settings/live_plan.h"

#include <algorithm>

namespace multidrop {

bool keeps_total(const StationSettings& settings) {
  const auto& total = settings.profile->total;
  return total && !settings.address.is_broadcast() &&
         std::ranges::count(settings.points, total->lifetime) > 0;
}

std::vector<Block> plan_live(const StationSettings& settings, const LineSpeed& speed) {
  const Profile& profile = *settings.profile;
  std::vector<PointId> wanted = settings.points;
  for (const Point& point : profile.points) {
    if (point.role == Point::Role::alarm) wanted.push_back(point.id);
  }
  if (const auto& total = profile.total; keeps_total(settings)) {
    wanted.push_back(total->flow);
    if (total->counter && total->follows_counter) wanted.push_back(*total->counter);
  }
  std::vector<Block> plan = plan_reads(profile, wanted, speed);
  // With no live points, any readable one still shows whether the instrument is there.
  for (auto point = profile.points.begin(); plan.empty() && point != profile.points.end(); ++point) {
    if (point->readable) plan = plan_reads(profile, {&point->id, 1}, speed);
  }
  return plan;
}

}  // namespace multidrop
