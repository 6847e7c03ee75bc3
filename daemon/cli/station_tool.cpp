#include "daemon/cli/station_tool.h"

#include <fmt/core.h>

#include <iostream>

#include "daemon/control/control_client.h"
#include "daemon/control/direct_access.h"
#include "daemon/host/descriptor.h"
#include "daemon/host/log.h"
#include "drivers/text.h"

namespace multidrop::cli {
namespace {

constexpr auto longest_wait = 10s;

ExitStatus exit_status_for(Ending ending) {
  if (ending == Ending::done) return exit_done;
  return ending == Ending::bad_input ? exit_bad_input : exit_failed;
}

}  // namespace

bool print(const Note& note) {
  if (!note.output.empty()) std::cout << note.output << std::endl;
  if (!note.error.empty()) log::error("{}", note.error);
  return true;
}

std::optional<Settings> load_config(const std::string& file) {
  auto loaded = load_settings(file, Secrets::skip);
  for (const std::string& error : loaded.errors) log::error("{}", error);
  return std::move(loaded.settings);
}

ExitStatus misused(const std::string& error) {
  log::error("{}", error);
  return exit_bad_input;
}

void StationTool::declare(Arguments& arguments) {
  arguments.option("-c,--config", config_, "The config that has the station");
  declare_own(arguments);
  flags_.declare(arguments);
  arguments.option("--socket", socket_, "The daemon's control socket, if it is not in a usual place");
  arguments.flag("--direct", direct_, "Open the port without looking for a daemon that holds it");
}

void StationTool::declare_register(Arguments& arguments) {
  arguments.option("--register", errand_.first_register,
                   "A register in place of a point, as the manual writes it");
  arguments.option("--table,--channel", errand_.table,
                   "Its Modbus table (holding, input, coil, discrete) or channel");
}

void StationTool::declare_commissioning(Arguments& arguments) {
  arguments.flag("--commissioning", errand_.commissioning,
                 "Allow what may change the instrument's address, speed or framing");
}

ExitStatus StationTool::run() {
  const bool by_flags = flags_.has_port();
  if (by_flags && !config_.empty()) return misused("give --config or --port, not both");
  if (!by_flags && flags_.any_given())
    return misused("flags that describe a station or its line go with --port");
  if (direct_ && !socket_.empty()) return misused("give --direct or --socket, not both");
  if (!by_flags) {
    if (errand_.words.empty()) return misused("name a station, or give --port and --model");
    errand_.station = errand_.words.front();
    errand_.words.erase(errand_.words.begin());
  }
  if (errand_.verb != Errand::Verb::read) errand_.expires = Moment::now().wall + longest_wait;
  if (!by_flags && config_.empty()) {
    return direct_ ? misused("--direct needs --config or --port") : exit_status_for(ask_daemons({}, true));
  }

  const auto settings = by_flags ? flags_.settings() : load_config(config_);
  const auto bus = settings ? find_bus(*settings) : std::nullopt;
  if (!settings || !bus) return exit_bad_input;
  const Ending ending = direct_ ? Ending::not_here : ask_daemons(settings->state_dir, !socket_.empty());
  if (ending != Ending::not_here) return exit_status_for(ending);

  // The station would log what the notes are about to say.
  if (!log::enabled(log::Level::debug)) log::set_level(log::Level::error);
  return exit_status_for(run_directly(*bus, errand_, print));
}

std::optional<BusSettings> StationTool::find_bus(const Settings& settings) {
  std::vector<std::string> names;
  for (const BusSettings& bus : settings.buses) {
    for (const StationSettings& station : bus.stations) {
      names.push_back(station.name);
      if (!flags_.has_port() && station.name != errand_.station) continue;
      errand_.where = {bus.port.name, station.profile->protocol->traits().name, station.address.text(),
                       station.profile->model};
      return bus;
    }
  }
  const auto suggestion = nearest(errand_.station, names);
  log::error("{} has no station \"{}\"{}", config_, errand_.station,
             suggestion ? fmt::format(" (did you mean \"{}\"?)", *suggestion) : "");
  return std::nullopt;
}

/// Unless a daemon is `needed`, finding none is `not_here`.
Ending StationTool::ask_daemons(const std::filesystem::path& state_dir, bool needed) const {
  std::string trouble;
  for (const auto& socket :
       socket_.empty() ? likely_sockets(state_dir) : std::vector<std::filesystem::path>{socket_}) {
    try {
      const Ending ending = ask_daemon(socket, errand_, print);
      if (ending != Ending::not_here || !socket_.empty()) return ending;
    } catch (const std::system_error& error) {
      trouble += fmt::format("{}: {}; ", socket.string(), error_text(error.code().value()));
      if (error.code() == std::errc::permission_denied) {
        log::info("{}: only root and the daemon's user can go through the daemon", socket.string());
      }
    }
  }
  if (!needed) return Ending::not_here;
  log::error("no daemon answers: {}to open the port yourself, give --config or --port, and no --socket",
             trouble);
  return Ending::failed;
}

}  // namespace multidrop::cli
