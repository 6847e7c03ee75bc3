#pragma once

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "daemon/supervisor/group_writes.h"

namespace multidrop::supervisor {

/// All that concerns several stations, or outlasts a command: group writes, the pace of ramps, leases that
/// lapse together, and the broker's absence. It is told the time, and does no I/O.
class Supervisor {
 public:
  Supervisor(Stations& stations, station::StationListener& listener)
      : stations_(stations), groups_(stations, listener) {}

  /// For each new bus, once `Stations::locate` finds its stations.
  void attach(bus::Bus& bus, Moment now);
  /// For each bus that a reload has closed, once the new ones are attached. A station that has a new name
  /// keeps its lease and fallback, and one that is gone loses them.
  void detach(bus::Bus& closed, const station::Handover& handover, Moment now);
  /// False for an unknown station.
  bool submit(std::string_view station, station::Command command, Moment now);
  void submit(station::GroupCommand command, Moment now);
  /// Returns when to call it again, if `Stations::wake_supervisor` does not ask for that earlier.
  Instant advance(Moment now);

  /// Renewals cannot come for a moment, through no fault of the clients. Each lease gets a whole period.
  void extend_leases(Moment now);
  /// Fires each fallback that has `on_stop`. Returns whether there is one.
  bool begin_stop(Moment now);
  /// Reports each fallback that the stop leaves unwritten.
  void end_stop(Moment now);

 private:
  using Action = std::function<void(station::Station&, station::Fallback&)>;

  void act_on(const std::string& station, const Action& action, Moment now);
  void for_each_fallback(const Action& action, Moment now);
  void forget(const std::string& station);
  void pass_on(const config::BusConfig& bus, station::Station& old, const station::Handover& handover,
               Moment now);
  void note_broker(const station::Command& command);
  void watch_broker(Moment now);

  Stations& stations_;
  GroupWrites groups_;
  std::set<std::string> with_fallback_;
  std::set<std::string> with_broker_lost_;
  std::vector<std::size_t> brokers_;
  bool has_heard_client_ = false;
  /// A station whose lease is to lapse, and the one whose lease has.
  std::vector<std::pair<std::string, std::string>> lapses_;
};

}  // namespace multidrop::supervisor
