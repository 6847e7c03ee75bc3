#include "daemon/station/reporting/cause_log.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>

#include "base/log.h"

namespace multidrop::station {
namespace {

/// A point that comes and goes for the same reason is not logged more often than this.
constexpr Duration repeat_interval = 10min;

/// Causes that differ only in a number, such as an invalid value that drifts, count as one.
std::string without_numbers(std::string cause) {
  std::erase_if(cause, [](char c) { return (c >= '0' && c <= '9') || c == '-'; });
  return cause;
}

/// Several lines if there are too many names for one.
void log_names(log::Level level, const std::string& station, std::span<const std::string> names,
               std::string_view what) {
  constexpr std::size_t names_per_line = 50;
  for (std::size_t first = 0; first < names.size(); first += names_per_line) {
    const auto some = names.subspan(first, std::min(names_per_line, names.size() - first));
    log::write(level, fmt::format("station {}: {}: {}", station, fmt::join(some, ", "), what));
  }
}

}  // namespace

void CauseLog::note(const Sample& sample, Instant now) {
  const drivers::Point& point = *sample.point;
  // Going offline has a line of its own.
  if (sample.reading.quality == drivers::Quality::offline ||
      (sample.reading.good() && causes_->logged.empty()))
    return;
  Causes& causes = causes_.edit();
  const auto name = [&] {
    return point.role == drivers::Point::Role::alarm ? "alarm " + point.name : point.name;
  };
  if (sample.reading.good()) {
    if (causes.logged.erase(point.id) != 0) causes.recovered.push_back(name());
    return;
  }

  std::string key = without_numbers(sample.cause);
  if (const auto known = causes.logged.find(point.id); known != causes.logged.end() && known->second == key)
    return;
  Instant& quiet_until = causes.quiet_until[{point.id, key}];
  if (now < quiet_until) return;
  quiet_until = now + repeat_interval;
  causes.logged[point.id] = std::move(key);

  Line& line = causes.lines[sample.cause];
  line.names.push_back(name());
  // Instruments commonly lack the options that some of their settings belong to.
  line.is_fault = line.is_fault || point.role != drivers::Point::Role::setting ||
                  sample.reading.quality != drivers::Quality::not_available;
}

void CauseLog::flush() {
  if (causes_->lines.empty() && causes_->recovered.empty()) return;
  Causes& causes = causes_.edit();
  for (const auto& [cause, line] : causes.lines) {
    log_names(line.is_fault ? log::Level::warning : log::Level::info, station_, line.names,
              "no value: " + cause);
  }
  log_names(log::Level::info, station_, causes.recovered, "readable again");
  causes.lines.clear();
  causes.recovered.clear();
}

}  // namespace multidrop::station
