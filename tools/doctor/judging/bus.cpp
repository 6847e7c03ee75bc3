#include "tools/doctor/judging/bus.h"

#include <fmt/core.h>

#include <algorithm>

#include "daemon/config/load_estimate.h"
#include "daemon/port/limitations.h"
#include "tools/doctor/judging/phrases.h"

namespace multidrop::doctor {
namespace {

Level level_of(const port::Limitation& limitation) {
  if (!limitation.matters) return Level::note;
  return limitation.kind == port::Limitation::Kind::parity_errors ? Level::warning : Level::problem;
}

Finding judge_stray_bytes(std::uint64_t count, const BusEvidence& stations) {
  std::string advice =
      "look for a second master, such as a PLC or the maker's software, and for two instruments at one "
      "address; check the bias";
  // A daemon does not wait for late replies, so it counts them too.
  if (std::ranges::any_of(stations, [](const auto& entry) { return entry.second.daemon.has_value(); })) {
    advice = R"(if a station fails, raise its "timeout", or stop the daemon so that doctor can time its )"
             "replies; otherwise " +
             advice;
  }
  return {Level::problem, "stray_bytes",
          fmt::format("{} came that answer no request, so this bus's values and reply times may be wrong",
                      count_of(count, "byte")),
          advice};
}

Findings judge_echo(const config::PortConfig& port, const BusEvidence& stations) {
  int with = 0;
  int without = 0;
  for (const auto& [name, station] : stations) {
    with += station.tally.echoes;
    without += station.tally.replies_without_echo;
  }
  if (with > without && !port.echo)
    return {{Level::problem, "echo", "the adapter hears its own requests", R"(give the bus "echo: true")"}};
  if (with == 0 && without > 0 && port.echo) {
    return {{Level::problem, "no_echo",
             R"(the bus has "echo: true", but the adapter does not hear its own requests)",
             R"(remove "echo", or a reply that repeats its request is taken for the echo)"}};
  }
  if (with == 0 && without == 0) return {};
  return {{Level::ok, "echo",
           port.echo ? "the adapter hears its own requests, as the config says"
                     : "the adapter does not hear its own requests"}};
}

Findings judge_load(const config::BusConfig& bus, const BusEvidence& stations) {
  const config::LoadEstimate estimate = config::estimate_load(bus);
  double demand = estimate.demand;
  bool measured = false;
  for (std::size_t index = 0; index < bus.stations.size(); ++index) {
    const config::StationConfig& station = bus.stations[index];
    const auto evidence = stations.find(station.name);
    if (evidence == stations.end() || !evidence->second.answers) continue;
    const Duration slower_by = evidence->second.tally.mean_reply_time() - station.profile->latency;
    for (const config::GroupCost& group : estimate.polls[index].groups) {
      if (group.period == 0s) continue;
      demand += group.exchanges * to_seconds(slower_by) / to_seconds(group.period);
      measured = true;
    }
  }
  if (!measured) return {};
  const std::string text = fmt::format("the polls need {:.0f} % of the wire's time", 100 * demand);
  if (demand <= 1)
    return {{Level::ok, "load",
             text + (estimate.has_continuous_poll ? R"(, and "poll: 0s" takes the rest)" : "")}};
  return {{Level::problem, "overload", text,
           bus.port.speed.is_serial() ? R"(lengthen "poll", shorten "points", raise "baud" or split the bus)"
                                      : R"(lengthen "poll", or shorten "points")"}};
}

}  // namespace

Findings judge_adapter(const config::BusConfig& bus, const port::Adapter& adapter,
                       const std::string& stable_name) {
  Findings findings;
  if (!bus.port.speed.is_serial()) return findings;
  if (adapter.kind != port::Adapter::Kind::unknown)
    findings.push_back({Level::ok, "adapter", "the port is " + adapter.text()});
  for (const port::Limitation& limitation : port::limitations_of(adapter, bus)) {
    // A pseudo-terminal has no wire for its limits to show on.
    if (limitation.matters || adapter.kind != port::Adapter::Kind::pseudo_terminal)
      findings.push_back(finding_from(level_of(limitation), "adapter_limit", limitation.text));
  }
  if (!stable_name.empty()) {
    findings.push_back({Level::warning, "unstable_name",
                        "the adapter may come back under another number when it is plugged in again",
                        fmt::format(R"(set "port: {}")", stable_name)});
  }
  return findings;
}

Finding judge_port_failure(const port::Failure& failure, bool socket_denied) {
  Finding finding = finding_from(Level::problem, "port", failure.text);
  if (failure.kind != port::Failure::Kind::in_use) return finding;
  finding.code = "port_in_use";
  if (socket_denied) {
    finding.advice = "only root and the daemon's user can go through a daemon; try sudo";
  } else {
    finding.advice += " and stop it; if it is a multidrop, give doctor its control.sock with --socket";
  }
  return finding;
}

Findings judge_line(const config::BusConfig& bus, std::uint64_t stray_bytes, const BusEvidence& stations) {
  Findings findings;
  if (stray_bytes > 0) findings.push_back(judge_stray_bytes(stray_bytes, stations));
  if (bus.port.speed.is_serial()) append(findings, judge_echo(bus.port, stations));
  append(findings, judge_load(bus, stations));
  return findings;
}

}  // namespace multidrop::doctor
