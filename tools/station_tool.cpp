#include "tools/station_tool.h"

#include <fmt/core.h>

#include "base/descriptor.h"
#include "base/text.h"
#include "daemon/outlets/control/socket/control_client.h"
#include "tools/direct_access.h"

namespace multidrop::tools {
namespace {

constexpr const char* permission_hint = "only root and the daemon's user can go through a daemon; try sudo";

ExitStatus exit_status_for(control::ToolStatus status) {
  if (status == control::ToolStatus::done) return exit_done;
  return status == control::ToolStatus::bad_input ? exit_bad_input : exit_failed;
}

std::optional<config::Config> load_without_secrets(const std::string& file) {
  auto loaded = config::load_config(file, config::Secrets::skip);
  for (const std::string& error : loaded.errors) print_error(error);
  return std::move(loaded.config);
}

}  // namespace

void StationTool::declare(Arguments& arguments) {
  arguments.option("-c,--config", config_file_, "The config that has the station");
  declare_own_options(arguments);
  flags_.declare(arguments);
  arguments.option("--socket", socket_, "The daemon's control socket, if it is not in a usual place");
  arguments.flag("--direct", direct_, "Open the port without looking for a daemon that holds it");
  capture_.declare(arguments);
}

void StationTool::declare_register(Arguments& arguments) {
  arguments.option("--register", tool_request_.first_register,
                   "A register in place of a point, as the manual writes it");
  arguments.option("--table,--channel", tool_request_.table,
                   "Its Modbus table (holding, input, coil, discrete) or channel");
}

void StationTool::declare_commissioning(Arguments& arguments) {
  arguments.flag("--commissioning", tool_request_.commissioning,
                 "Allow what may change the instrument's address, speed or framing");
}

ExitStatus StationTool::run() {
  use_plain_log();
  for (const std::string& fault : {flag_error(), apply_own_options()}) {
    if (!fault.empty()) return usage_error(fault);
  }
  if (!capture_.start()) return exit_bad_input;
  if (!flags_.has_port()) {
    tool_request_.station = tool_request_.words.front();
    tool_request_.words.erase(tool_request_.words.begin());
    if (config_file_.empty()) return send_by_name();
  }
  const auto config = flags_.has_port() ? flags_.config() : load_without_secrets(config_file_);
  return config ? run_on_station(*config) : exit_bad_input;
}

std::string StationTool::flag_error() const {
  if (direct_ && !socket_.empty()) return "give --direct or --socket, not both";
  if (flags_.has_port()) return config_file_.empty() ? "" : "give --config or --port, not both";
  if (flags_.any_given()) return "flags that describe a station or its line go with --port";
  if (tool_request_.words.empty()) return "name a station, or give --port, --model and --address";
  return direct_ && config_file_.empty() ? "--direct needs --config or --port" : "";
}

ExitStatus StationTool::send_by_name() {
  const control::ToolStatus status = send_to_daemons({});
  if (status != control::ToolStatus::port_not_held) return exit_status_for(status);
  print_error("no daemon answers: " + socket_errors_);
  print_error(permission_denied_ ? permission_hint
                                 : "give the config with --config, or the instrument with --port");
  return exit_failed;
}

ExitStatus StationTool::run_on_station(const config::Config& config) {
  std::vector<std::string> names;
  for (const config::BusConfig& bus : config.buses) {
    for (const config::StationConfig& station : bus.stations) {
      if (flags_.has_port() || station.name == tool_request_.station)
        return run_on_station(config, bus, station);
      names.push_back(station.name);
    }
  }
  return usage_error(fmt::format("{} has no station {}{}", config_file_, in_quotes(tool_request_.station),
                                 did_you_mean(tool_request_.station, names)));
}

ExitStatus StationTool::run_on_station(const config::Config& config, const config::BusConfig& bus,
                                       const config::StationConfig& station) {
  // A daemon may run on another config. What this one forbids stays forbidden.
  const auto commands = control::commands_for(tool_request_, station);
  if (!commands) {
    print(commands.error());
    return exit_status_for(commands.error().status.value_or(control::ToolStatus::failed));
  }
  tool_request_.locator = control::locator_for(tool_request_, bus.port, station);
  const control::ToolStatus status =
      direct_ ? control::ToolStatus::port_not_held : send_to_daemons(config.state_dir);
  if (status != control::ToolStatus::port_not_held) return exit_status_for(status);
  if (!socket_.empty() && !socket_errors_.empty()) {
    print_error("no daemon answers: " + socket_errors_);
    return exit_failed;
  }

  silence_log();
  tool_request_.expires.reset();
  const DirectResult result = run_directly(bus, tool_request_, print);
  if (result.port_in_use && !direct_) {
    print_error(permission_denied_ ? permission_hint
                                   : "if that is a daemon, give its control.sock with --socket");
  }
  return exit_status_for(result.status);
}

/// `port_not_held` if no daemon answers, or none holds the port.
control::ToolStatus StationTool::send_to_daemons(const std::filesystem::path& state_dir) {
  using Paths = std::vector<std::filesystem::path>;
  for (const auto& socket : socket_.empty() ? control::likely_sockets(state_dir) : Paths{socket_}) {
    if (tool_request_.verb != control::ToolRequest::Verb::read)
      tool_request_.expires = Moment::now().wall + control::request_lifetime;
    try {
      const control::ToolStatus status = control::send_to_daemon(socket, tool_request_, print);
      if (status != control::ToolStatus::port_not_held) return status;
    } catch (const std::system_error& error) {
      socket_errors_ += fmt::format("{}{}: {}", socket_errors_.empty() ? "" : "; ", socket.string(),
                                    error_text(error.code().value()));
      permission_denied_ = permission_denied_ || error.code() == std::errc::permission_denied;
    }
  }
  return control::ToolStatus::port_not_held;
}

}  // namespace multidrop::tools
