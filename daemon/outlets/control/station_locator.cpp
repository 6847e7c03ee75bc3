#include <fmt/core.h>

#include "base/text.h"
#include "daemon/outlets/control/tool_request.h"

namespace multidrop::control {
namespace {

using Found = std::expected<const station::StationView*, Response>;

Found not_found(ToolStatus status, std::string error = {}) {
  return std::unexpected(final_response(status, std::move(error)));
}

/// Differs wherever keys such as `full_scale` or `valve_type` would make the same value mean something else.
std::string scaling_for(const ToolRequest& tool_request, const drivers::Profile& profile) {
  const bool writes_point = tool_request.verb == ToolRequest::Verb::write &&
                            tool_request.first_register.empty() && !tool_request.words.empty();
  const drivers::Point* point = writes_point ? profile.find(tool_request.words[0]) : nullptr;
  if (point == nullptr) return {};
  const drivers::Layout& layout = point->layout;
  auto text = fmt::format("{} {} {} {} {}", layout.label, layout.scale.trimmed().text(),
                          layout.offset.trimmed().text(), layout.decimals.size(), layout.unit);
  for (const drivers::Meaning& meaning : layout.meanings) {
    text += fmt::format(" {}/{}={}", meaning.first, meaning.written.value_or(meaning.first),
                        drivers::to_text(meaning.value));
  }
  return text;
}

Found find_by_name(const bus::Plant& plant, const std::string& name) {
  if (const auto* station = plant.find(name)) return station;
  std::vector<std::string> names;
  for (const auto* bus : plant.buses()) {
    for (const auto* station : bus->stations()) names.push_back(station->name());
  }
  return not_found(ToolStatus::bad_input,
                   fmt::format("the daemon has no station {}{}", in_quotes(name), did_you_mean(name, names)));
}

Found check_matches(const station::StationView& station, const ToolRequest& tool_request) {
  const StationLocator& locator = tool_request.locator;
  if (!locator.model.empty() && locator.model != station.profile().model) {
    return not_found(ToolStatus::failed,
                     fmt::format("the daemon that holds {} has the model {} there, as station {}",
                                 locator.port, station.profile().model, in_quotes(station.name())));
  }
  if (locator.scaling != scaling_for(tool_request, station.profile())) {
    return not_found(
        ToolStatus::failed,
        fmt::format("the daemon that holds {} gives this point another scale or meaning; to write in "
                    "its terms, name its station {} and give no --port or --config",
                    locator.port, in_quotes(station.name())));
  }
  return &station;
}

Found find_by_address(const bus::Plant& plant, const ToolRequest& tool_request) {
  const StationLocator& locator = tool_request.locator;
  const auto port = config::port_identity(locator.port);
  for (const auto* bus : plant.buses()) {
    if (config::port_identity(bus->config().port.name) != port) continue;
    for (const auto* station : bus->stations()) {
      const bool is_there = station->config().address.text() == locator.address &&
                            station->profile().protocol->traits().name == locator.protocol;
      if (is_there) return check_matches(*station, tool_request);
    }
    return not_found(ToolStatus::failed,
                     fmt::format("a daemon holds {}, and has no {} station at address {}; add one to its "
                                 "config and reload it, or stop it",
                                 locator.port, locator.protocol, locator.address));
  }
  return not_found(ToolStatus::port_not_held);
}

}  // namespace

StationLocator locator_for(const ToolRequest& tool_request, const config::PortConfig& port,
                           const config::StationConfig& station) {
  const drivers::Profile& profile = *station.profile;
  return {port.name, profile.protocol->traits().name, station.address.text(), profile.model,
          scaling_for(tool_request, profile)};
}

Found find_station(const bus::Plant& plant, const ToolRequest& tool_request) {
  return tool_request.locator.port.empty() ? find_by_name(plant, tool_request.station)
                                           : find_by_address(plant, tool_request);
}

}  // namespace multidrop::control
