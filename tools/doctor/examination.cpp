#include "tools/doctor/examination.h"

#include <algorithm>
#include <thread>

#include "daemon/config/load.h"
#include "daemon/outlets/control/socket/control_client.h"
#include "tools/doctor/gathering/broker_visit.h"
#include "tools/doctor/gathering/host.h"
#include "tools/doctor/judging/gateway.h"
#include "tools/doctor/links/daemon_link.h"
#include "tools/doctor/links/direct_link.h"

namespace multidrop::doctor {
namespace {

/// Longer than a daemon takes to give a login up, or to miss its own `online`.
constexpr Duration session_limit = 25s;

Finding daemon_silent(const LinkLost& lost) {
  Finding finding = finding_from(Level::problem, "daemon_silent", lost.what());
  if (finding.advice.empty()) finding.advice = "restart the daemon";
  return finding;
}

class Examination {
 public:
  Examination(const config::Config& config, const ExaminationOptions& options,
              const std::function<void(Section)>& report)
      : config_(config), options_(options), report_(report) {}

  bool run(const Progress& progress) {
    progress.show(0);
    Findings gateway = find_daemons();
    // Without the daemon's answer, its ports and its place at the broker would look like another's.
    if (gateway.empty()) gateway = judge_host(config_, presence_, inspect_host(config_, presence_));
    report_({"gateway", config_.gateway, std::move(gateway)});

    std::size_t steps = 1;
    for (const config::BusConfig& bus : config_.buses) steps += stations_in_scope(bus);
    std::size_t done = 0;
    for (const config::BusConfig& bus : config_.buses) {
      const std::size_t stations = stations_in_scope(bus);
      if (stations > 0)
        visit_bus(bus, progress.part(share_of(done, steps), share_of(done + stations, steps),
                                     "listening on " + bus.name));
      done += stations;
    }
    visit_brokers(progress.part(share_of(done, steps), 1, "asking the broker"));
    return presence_.daemon.has_value();
  }

 private:
  std::size_t stations_in_scope(const config::BusConfig& bus) const {
    return std::ranges::count_if(bus.stations,
                                 [&](const auto& station) { return options_.scope.includes(station); });
  }

  /// Returns a finding only if a daemon listens and does not answer.
  Findings find_daemons() try {
    presence_.state_dir_locked = is_locked(config_.state_dir);
    const auto sockets =
        options_.socket.empty() ? control::likely_sockets(config_.state_dir) : std::vector{options_.socket};
    for (const config::BusConfig& bus : config_.buses) {
      const DaemonSearch search = find_daemon(sockets, bus.port);
      presence_.socket_denied = presence_.socket_denied || search.socket_denied;
      if (search.link) daemons_.emplace(bus.name, *search.link);
    }
    if (!daemons_.empty()) presence_.daemon = gateway_status();
    return {};
  } catch (const LinkLost& lost) {
    presence_.state_dir_locked = true;
    return {daemon_silent(lost)};
  }

  outlets::GatewayStatus gateway_status() const { return daemons_.begin()->second.status().gateway; }

  void visit_bus(const config::BusConfig& bus, const Progress& progress) {
    std::vector<Section> sections;
    if (const auto daemon = daemons_.find(bus.name); daemon != daemons_.end()) {
      sections = examine_bus(bus, {.link = daemon->second}, options_.scope, progress);
    } else {
      const auto wire = make_wire(bus.name, options_.while_waiting);
      DirectLink link(*wire, bus.port);
      sections = examine_bus(bus, {link, wire.get(), presence_.socket_denied}, options_.scope, progress);
      if (presence_.daemon) sections.front().findings.push_back(not_reloaded("lacks this port"));
      opened_a_port_ = opened_a_port_ || link.has_been_open();
    }
    for (Section& section : sections) report_(std::move(section));
  }

  void visit_brokers(const Progress& progress) {
    const config::MqttConfig& mqtt = config_.mqtt;
    if (presence_.daemon) return report_({"broker", mqtt.url(), ask_daemon_of_broker(progress)});
    for (std::size_t index = 0; index < mqtt.brokers.size(); ++index)
      report_({"broker", mqtt.brokers[index].text(), check_broker(index, progress)});
  }

  Findings check_broker(std::size_t index, const Progress& progress) const {
    // A daemon on this config would have held the port.
    if (presence_.state_dir_locked || (presence_.socket_denied && !opened_a_port_))
      return {{Level::note, "not_examined",
               "not examined, since a second login could disturb a gateway that may be running"}};
    if (!options_.has_secrets)
      return {{Level::note, "not_examined", "not examined, for lack of its password or key"}};
    const BrokerEvidence evidence = visit_broker(config_, index, progress);
    Findings findings = judge_broker(config_.mqtt, evidence);
    append(findings, judge_primary_host(config_, evidence));
    return findings;
  }

  Findings ask_daemon_of_broker(const Progress& progress) try {
    const Instant end = Moment::now().steady + session_limit;
    while (true) {
      const outlets::GatewayStatus daemon = gateway_status();
      const bool is_settled =
          (!config_.mqtt.plain_topics || has_outcome(daemon)) && has_outcome(daemon.sparkplug);
      if (is_settled || Moment::now().steady >= end) {
        Findings findings = judge_daemon_session(config_.mqtt, daemon);
        append(findings, judge_sparkplug_session(config_, daemon.sparkplug));
        return findings;
      }
      progress.show(0);
      std::this_thread::sleep_for(100ms);
    }
  } catch (const LinkLost& lost) {
    return {daemon_silent(lost)};
  }

  const config::Config& config_;
  const ExaminationOptions& options_;
  const std::function<void(Section)>& report_;
  Presence presence_;
  bool opened_a_port_ = false;
  std::map<std::string, DaemonLink> daemons_;  ///< By the name of the bus.
};

}  // namespace

CheckedConfig check_config(const std::filesystem::path& file) {
  const config::LoadedConfig loaded = config::load_config(file, config::Secrets::read);
  CheckedConfig checked{loaded.config, loaded.config.has_value(), {"config", file.string()}};
  // The ports can be examined without the broker's password.
  if (!checked.config) checked.config = config::load_config(file, config::Secrets::skip).config;

  Findings& findings = checked.section.findings;
  for (const std::string& error : loaded.errors) {
    findings.push_back(checked.config ? Finding{Level::problem, "secret", error,
                                                "create the file or set the variable, or run doctor with "
                                                "sudo if only root may read the file"}
                                      : Finding{Level::problem, "config", error,
                                                "correct the config, and run doctor again"});
  }
  for (const std::string& warning : loaded.warnings) findings.push_back({Level::warning, "config", warning});
  if (findings.empty()) findings.push_back({Level::ok, "config", "it is valid"});
  return checked;
}

bool examine(const config::Config& config, const ExaminationOptions& options, const Progress& progress,
             const std::function<void(Section)>& report) {
  return Examination(config, options, report).run(progress);
}

}  // namespace multidrop::doctor
