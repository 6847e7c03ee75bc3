#include "daemon/cli/station_tool.h"

#include <fmt/core.h>

#include "daemon/control/control_client.h"
#include "daemon/control/direct_access.h"
#include "daemon/host/descriptor.h"
#include "drivers/text.h"

namespace multidrop::cli {
namespace {

constexpr const char* who_may_ask = "only root and the daemon's user can go through a daemon; try sudo";

ExitStatus exit_status_for(Ending ending) {
  if (ending == Ending::done) return exit_done;
  return ending == Ending::bad_input ? exit_bad_input : exit_failed;
}

std::optional<Settings> load_quietly(const std::string& file) {
  auto loaded = load_settings(file, Secrets::skip);
  for (const std::string& error : loaded.errors) complain(error);
  return std::move(loaded.settings);
}

}  // namespace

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
  speak_plainly();
  for (const std::string& fault : {fault_in_flags(), take_own()}) {
    if (!fault.empty()) return misused(fault);
  }
  if (!flags_.has_port()) {
    errand_.station = errand_.words.front();
    errand_.words.erase(errand_.words.begin());
    if (config_.empty()) return ask_by_name();
  }
  const auto settings = flags_.has_port() ? flags_.settings() : load_quietly(config_);
  return settings ? reach(*settings) : exit_bad_input;
}

std::string StationTool::fault_in_flags() const {
  if (direct_ && !socket_.empty()) return "give --direct or --socket, not both";
  if (flags_.has_port()) return config_.empty() ? "" : "give --config or --port, not both";
  if (flags_.any_given()) return "flags that describe a station or its line go with --port";
  if (errand_.words.empty()) return "name a station, or give --port, --model and --address";
  return direct_ && config_.empty() ? "--direct needs --config or --port" : "";
}

ExitStatus StationTool::ask_by_name() {
  const Ending ending = ask_daemons({});
  if (ending != Ending::not_here) return exit_status_for(ending);
  complain("no daemon answers: " + socket_trouble_);
  complain(shut_out_ ? who_may_ask : "give the config with --config, or the instrument with --port");
  return exit_failed;
}

ExitStatus StationTool::reach(const Settings& settings) {
  std::vector<std::string> names;
  for (const BusSettings& bus : settings.buses) {
    for (const StationSettings& station : bus.stations) {
      if (flags_.has_port() || station.name == errand_.station) return reach(settings, bus, station);
      names.push_back(station.name);
    }
  }
  return misused(fmt::format("{} has no station {}{}", config_, in_quotes(errand_.station),
                             did_you_mean(errand_.station, names)));
}

ExitStatus StationTool::reach(const Settings& settings, const BusSettings& bus,
                              const StationSettings& station) {
  // A daemon may run on another config. What this one forbids stays forbidden.
  const auto commands = commands_for(errand_, station);
  if (const auto* note = std::get_if<Note>(&commands)) {
    print(*note);
    return exit_status_for(note->ending.value_or(Ending::failed));
  }
  errand_.where = whereabouts_of(errand_, bus.port, station);
  Ending ending = direct_ ? Ending::not_here : ask_daemons(settings.state_dir);
  if (ending != Ending::not_here) return exit_status_for(ending);
  if (!socket_.empty() && !socket_trouble_.empty()) {
    complain("no daemon answers: " + socket_trouble_);
    return exit_failed;
  }

  hush_log();
  errand_.expires.reset();
  bool port_is_held = false;
  ending = run_directly(bus, errand_, [&](const Note& note) {
    port_is_held = note.error.find("in use by another program") != std::string::npos;
    return print(note);
  });
  if (port_is_held && !direct_) {
    complain(shut_out_ ? who_may_ask : "if that is a daemon, give its control.sock with --socket");
  }
  return exit_status_for(ending);
}

/// `not_here` if no daemon answers, or none holds the port.
Ending StationTool::ask_daemons(const std::filesystem::path& state_dir) {
  using Paths = std::vector<std::filesystem::path>;
  for (const auto& socket : socket_.empty() ? likely_sockets(state_dir) : Paths{socket_}) {
    if (errand_.verb != Errand::Verb::read) errand_.expires = Moment::now().wall + errand_lifetime;
    try {
      const Ending ending = ask_daemon(socket, errand_, print);
      if (ending != Ending::not_here) return ending;
    } catch (const std::system_error& error) {
      socket_trouble_ += fmt::format("{}{}: {}", socket_trouble_.empty() ? "" : "; ", socket.string(),
                                     error_text(error.code().value()));
      shut_out_ = shut_out_ || error.code() == std::errc::permission_denied;
    }
  }
  return Ending::not_here;
}

}  // namespace multidrop::cli
