#include "tools/doctor/bus_examination.h"

#include <algorithm>

#include "drivers/profile/loader/library.h"
#include "tools/doctor/gathering/host.h"
#include "tools/doctor/gathering/station_reader.h"
#include "tools/doctor/gathering/station_search.h"
#include "tools/doctor/judging/bus.h"
#include "tools/doctor/judging/station.h"

namespace multidrop::doctor {
namespace {

constexpr Duration listening_time = 500ms;
/// Enough for each single wrong setting. What the first station's search finds speeds the others up.
constexpr Duration min_search_time = 10s;
constexpr double share_for_reads = 0.8;

std::shared_ptr<const drivers::Profile> profile_without_scaling_keys(const config::StationConfig& station) {
  const drivers::ProfileOptions options{.protocol = station.profile->protocol->traits().name};
  const auto profile = (station.profile_file.empty() ? drivers::load_model(station.profile->model, options)
                                                     : drivers::load_profile(station.profile_file, options))
                           .profile;
  // It must find its points in the registers that were read.
  return profile && profile->mirrored && !station.profile->mirrored ? profile->mirrored : profile;
}

/// Adds to `evidence` station by station, so that a lost link keeps what is known.
void read_stations(Link& link, const std::vector<const config::StationConfig*>& stations,
                   BusEvidence& evidence, const Progress& progress) {
  // Our reads displace the daemon's polls of the whole bus, so all its counts are taken first.
  std::vector<std::optional<control::DaemonStatus>> statuses;
  statuses.reserve(stations.size());
  for (const config::StationConfig* station : stations)
    statuses.push_back(station->address.is_broadcast() ? std::nullopt : link.daemon_status(*station));

  for (std::size_t index = 0; index < stations.size(); ++index) {
    const config::StationConfig& station = *stations[index];
    const Progress part = progress.part(share_of(index, stations.size()),
                                        share_of(index + 1, stations.size()), "reading " + station.name);
    evidence.emplace(station.name, read_station(link, station, statuses[index], part));
  }
}

void search_for_silent(Wire& wire, const config::BusConfig& bus, BusEvidence& evidence, Duration time,
                       const Progress& progress) {
  StationSearch search(wire, bus);
  std::vector<const config::StationConfig*> silent;
  for (const config::StationConfig& station : bus.stations) {
    if (station.address.is_broadcast()) continue;
    const auto found = evidence.find(station.name);
    if (found != evidence.end() && !found->second.answers && !found->second.contact.refusal) {
      silent.push_back(&station);
    } else {
      search.exclude(station);
    }
  }
  const Instant end = wire.now() + time;
  for (std::size_t index = 0; index < silent.size() && wire.now() < end; ++index) {
    const Duration left = end - wire.now();
    const Duration limit =
        std::max(left / static_cast<int>(silent.size() - index), std::min(left, min_search_time));
    const config::StationConfig& station = *silent[index];
    evidence.at(station.name).search =
        search.find(station, limit,
                    progress.part(share_of(index, silent.size()), share_of(index + 1, silent.size()),
                                  "looking for " + station.name));
  }
}

}  // namespace

std::vector<Section> examine_bus(const config::BusConfig& bus, const BusAccess& access, const Scope& scope,
                                 const Progress& progress) {
  std::vector<const config::StationConfig*> stations;
  for (const config::StationConfig& station : bus.stations) {
    if (scope.includes(station)) stations.push_back(&station);
  }
  Findings findings = judge_adapter(bus, port::find_adapter(bus.port.name), stable_name_of(bus.port.name));
  std::uint64_t stray_bytes = 0;
  BusEvidence evidence;
  try {
    progress.show(0);
    access.link.listen(listening_time);
    read_stations(access.link, stations, evidence, progress.part(0, share_for_reads, {}));
    stray_bytes = access.link.stray_bytes();
    if (access.wire != nullptr)
      search_for_silent(*access.wire, bus, evidence, scope.search_time,
                        progress.part(share_for_reads, 1, {}));
  } catch (const LinkLost& lost) {
    findings.push_back(judge_port_failure({lost.what(), lost.kind()}, access.socket_denied));
  }
  append(findings, judge_line(bus, stray_bytes, evidence));

  std::vector<Section> sections{{"bus", bus.name, std::move(findings)}};
  const bool any_answers =
      std::ranges::any_of(evidence, [](const auto& entry) { return entry.second.answers; });
  for (const config::StationConfig* station : stations) {
    Findings judged;
    if (const auto found = evidence.find(station->name); found != evidence.end()) {
      judged = judge_station(bus.port.at(station->speed), *station, found->second,
                             profile_without_scaling_keys(*station).get(), any_answers);
    } else {
      judged.push_back({Level::note, "not_examined", "not examined, for lack of its port"});
    }
    sections.push_back({"station", station->name, std::move(judged)});
  }
  return sections;
}

}  // namespace multidrop::doctor
