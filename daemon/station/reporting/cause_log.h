#pragma once

#include <map>
#include <string>
#include <vector>

#include "base/on_demand.h"
#include "daemon/station/station_view.h"

namespace multidrop::station {

/// Logs why points are null and alarms unknown: once, in one line for each cause, and again when they are
/// back.
class CauseLog {
 public:
  explicit CauseLog(const std::string& station) : station_(station) {}

  /// Collects a point's present state for the next `flush`.
  void note(const Sample& sample, Instant now);
  void flush();

 private:
  struct Line {
    bool is_fault = false;
    std::vector<std::string> names;
  };

  struct Causes {
    /// The cause that the log last gave for a point that is still null.
    std::map<drivers::PointId, std::string> logged;
    std::map<std::pair<drivers::PointId, std::string>, Instant> quiet_until;
    std::map<std::string, Line> lines;  ///< By cause.
    std::vector<std::string> recovered;
  };

  const std::string& station_;
  OnDemand<Causes> causes_;
};

}  // namespace multidrop::station
