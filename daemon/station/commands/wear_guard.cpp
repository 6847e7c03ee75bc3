#include "daemon/station/commands/wear_guard.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>
#include <vector>

namespace multidrop::station {
namespace {

/// The table is the profile's, since a register that answers on an assigned channel stays the same register.
std::vector<std::string> register_keys(const drivers::Point& point, int first) {
  std::vector<std::string> keys(point.layout.count);
  for (std::string& key : keys)
    key = fmt::format("{}:{}", point.layout.write_at.value_or(drivers::Location{}).table, first++);
  return keys;
}

}  // namespace

WearGuard::WearGuard(const config::StationConfig& config, PersistentState& saved, Moment now)
    : config_(config), saved_(saved), per_write_(time_per_write(*config.profile)) {
  take_up_record(now);
}

/// The store may be loaded long after the start, if its disk was late.
void WearGuard::take_up_record(Moment now) {
  const auto is_accounted_for = [&](const auto& entry) {
    const auto debt = debts_->find(entry.first);
    return debt != debts_->end() && debt->second.writes == entry.second.writes;
  };
  if (std::ranges::all_of(saved_.peek().wear, is_accounted_for)) return;
  convert_point_names();
  for (const auto& [key, wear] : saved_.peek().wear) {
    Debt& debt = debts_.edit()[key];
    if (std::exchange(debt.writes, wear.writes) != wear.writes)
      debt.recovered_at = std::max(debt.recovered_at, now.steady + wear.recovery_left(now.wall));
  }
}

Duration WearGuard::time_per_write(const drivers::Profile& profile) {
  return Duration{std::chrono::years{10}} / std::max(profile.eeprom_cycles - burst, burst);
}

/// Format 1 of the store counted by point.
void WearGuard::convert_point_names() {
  const drivers::Profile& profile = *config_.profile;
  for (const auto& [name, old] : std::map(saved_.peek().wear)) {
    const drivers::Point* point = profile.find(name);
    if (point == nullptr || !point->layout.write_at) continue;
    auto& wear = saved_.record().wear;
    const int offset = point->storage == drivers::Storage::by_address ? profile.eeprom_offset : 0;
    for (const std::string& key : register_keys(*point, point->layout.write_at->number + offset)) {
      Wear& merged = wear[key];
      const WallTime time = std::max(merged.time, old.time);
      merged = {merged.writes + old.writes,
                std::min(merged.recovery_left(time) + old.recovery_left(time), burst * per_write_), time};
    }
    wear.erase(name);
  }
}

Duration WearGuard::wait(const drivers::Point& point, const drivers::Request& write, Moment now) {
  take_up_record(now);
  Duration wait{};
  if (!config_.eeprom_guard) return wait;
  for (const std::string& key : register_keys(point, write.first.number)) {
    if (const auto debt = debts_->find(key); debt != debts_->end())
      wait = std::max(wait, debt->second.recovered_at - now.steady - (burst - 1) * per_write_);
  }
  return wait;
}

void WearGuard::charge(const drivers::Point& point, const drivers::Request& write, Moment now) {
  take_up_record(now);
  for (const std::string& key : register_keys(point, write.first.number)) {
    Debt& debt = debts_.edit()[key];
    debt.recovered_at =
        std::clamp(debt.recovered_at, now.steady, now.steady + (burst - 1) * per_write_) + per_write_;
    saved_.record().wear[key] = {++debt.writes, debt.recovered_at - now.steady, now.wall};
  }
  saved_.save();
}

}  // namespace multidrop::station
