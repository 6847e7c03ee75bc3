#pragma once

#include <fmt/core.h>
#include <gtest/gtest.h>

#include <string>
#include <vector>

#include "tests/support/virtual_bus.h"

namespace multidrop::supervisor {

using Words = std::vector<std::string>;

inline std::string mpc(const std::string& name, int address, const std::string& keys) {
  return fmt::format(
      "{}: {{model: azbil-mpc, address: {}, writable: all, limits: {{setpoint: [0, 15]}}, {}}}", name,
      address, keys);
}

inline constexpr const char* gas_off = "fallback: {set: {setpoint: 0, mode: closed}}";

inline station::GroupCommand group_of(std::vector<station::GroupCommand::Member> members,
                                      station::Command common = {}) {
  return {std::move(members), std::move(common)};
}

/// Such as "failed: ok 5.00, failed refused".
inline std::string summary(const station::GroupResult& result) {
  std::string text{name_of(result.status)};
  for (const auto& member : result.members)
    text += (&member == result.members.data() ? ": " : ", ") + test::summary(member.result);
  return text;
}

/// A bus that has started, with what the tests of leases, ramps and groups ask of it.
class GasPanel : public test::VirtualBus {
 public:
  explicit GasPanel(const Words& stations, const Words& bus_keys = {"baud: 9600", "format: 8E1"})
      : VirtualBus(stations, bus_keys) {
    run_for(20s);
    line().clear_log();
  }

  std::string leased(const std::string& station, const std::string& value, Duration lease) {
    return test::summary(execute(station, {.point = "setpoint", .value = value, .lease = lease}));
  }
  std::string lease(const std::string& station, const std::string& word) {
    return test::summary(execute(station, {.operation = station::Operation::lease, .value = word}));
  }

  /// What the instrument has been made to do since the last call, such as "1401=500".
  Words changes(const std::string& station) {
    Words found;
    for (const sim::Change& change : take_changes(station))
      found.push_back(fmt::format("{}={}", change.name, change.value));
    return found;
  }
  std::deque<sim::Change> take_changes(const std::string& station) {
    std::deque<sim::Change> found = instrument(station).changes();
    instrument(station).clear_changes();
    return found;
  }
  /// Since the last call.
  Words results(const std::string& station) {
    Words found;
    for (const auto& result : std::exchange(published(station).results, {}))
      found.push_back(test::summary(result));
    return found;
  }
  /// Since the last call, such as "lease ok".
  Words fallback_events(const std::string& station) {
    Words found;
    for (const auto& event : std::exchange(published(station).event_details, {})) {
      if (event.kind == station::Event::Kind::fallback)
        found.push_back(event.subject + " " + (event.error ? event.error->reason : "ok"));
    }
    return found;
  }

  /// Injects a fault into the next `count` requests that contain `text`.
  void spoil(const std::string& text, const sim::FaultInjection& fault, int count = 1) {
    line().fault_hook = [text, fault, count](std::string_view request,
                                             sim::FaultInjection& injection) mutable {
      if (count == 0 || !request.contains(text)) return;
      injection = fault;
      --count;
    };
  }
};

}  // namespace multidrop::supervisor
