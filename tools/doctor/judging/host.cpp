#include <fmt/core.h>

#include "daemon/store/tables.h"
#include "tools/doctor/judging/gateway.h"
#include "tools/doctor/judging/phrases.h"

namespace multidrop::doctor {
namespace {

/// The store's journal alone can take a quarter of this.
constexpr std::uint64_t min_free_bytes = 1'000'000;

Finding judge_presence(const std::string& state_dir, const Presence& presence) {
  if (presence.daemon) return {Level::ok, "daemon", "the daemon is running, and the reads go through it"};
  if (presence.socket_denied) {
    return {Level::note, "daemon_denied",
            "a daemon may be running, but only root and its own user can ask it"};
  }
  if (presence.state_dir_locked) {
    return {Level::problem, "state_dir_held",
            state_dir + " is held by another process, which has none of this config's ports",
            R"(give each gateway a "state_dir" of its own; if that is this gateway, reload it)"};
  }
  return {Level::ok, "daemon", "no daemon is running, so doctor opens the ports itself"};
}

void judge_store(Findings& findings, const config::Config& config, const Presence& presence,
                 const HostEvidence& host) {
  const std::string folder = config.state_dir.string();
  if (!host.state_dir_error.empty()) {
    findings.push_back({Level::problem, "store_unwritable",
                        fmt::format("cannot write to {}: {}", folder, host.state_dir_error),
                        R"(give the gateway's user that folder, or set another "state_dir")"});
  } else if (presence.daemon && !presence.daemon->store.writable) {
    findings.push_back(
        {Level::problem, "store_unwritable",
         "the daemon cannot write its store, so totals and the spool are not saved",
         "free some space; the service needs ReadWritePaths= for a folder outside /var/lib/multidrop"});
  }
  if (host.free_bytes && *host.free_bytes < min_free_bytes) {
    findings.push_back(
        {Level::problem, "disk_full", fmt::format("the disk of {} is full", folder), "free some space"});
  } else if (host.free_bytes && *host.free_bytes < config.spool_size) {
    findings.push_back({Level::warning, "disk_full",
                        fmt::format("the disk of {} has {} MB free, which a long outage would fill", folder,
                                    *host.free_bytes / 1'000'000),
                        R"(free some space, or lower "spool_size")"});
  }
  if (host.store_format > store::tables::format_version) {
    findings.push_back({Level::problem, "store_newer",
                        fmt::format("the store in {} is from a newer multidrop", folder),
                        "install that version again, or move store.db away and lose its totals"});
  }
  if (host.store_format == 0) {
    findings.push_back(
        {Level::problem, "store_damaged",
         fmt::format("store.db in {} is empty or damaged, so the gateway will begin a new one", folder),
         "put a backup in its place, or start the gateway and lose the totals"});
  }
  if (!host.damaged_stores.empty()) {
    findings.push_back(
        {Level::warning, "store_damaged",
         "a damaged store was set aside, and totals began again from zero: " + list_of(host.damaged_stores),
         "suspect the disk or SD card; delete the file once you have no use for it"});
  }
  if (const auto lost =
          presence.daemon ? presence.daemon->store.dropped_states + presence.daemon->store.dropped_events : 0;
      lost > 0) {
    findings.push_back({Level::warning, "spool_full",
                        fmt::format("the spool has been full, and {} lost since the daemon started",
                                    count_of(lost, "message") + (lost == 1 ? " was" : " were")),
                        R"(raise "spool_size", and restart the daemon)"});
  }
}

}  // namespace

Findings judge_host(const config::Config& config, const Presence& presence, const HostEvidence& host) {
  Findings findings{judge_presence(config.state_dir.string(), presence)};
  judge_store(findings, config, presence, host);
  if (!host.listen_error.empty())
    findings.push_back(finding_from(Level::problem, "cannot_listen", host.listen_error));
  if (host.clock_unset) {
    findings.push_back({Level::problem, "clock_unset",
                        "the clock is not set, so times are wrong and no certificate is valid yet",
                        "set the clock, or turn NTP on"});
  }
  return findings;
}

}  // namespace multidrop::doctor
