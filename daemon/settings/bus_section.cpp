#include <fmt/core.h>

#include <algorithm>

#include "daemon/settings/endpoint.h"
#include "daemon/settings/forecast.h"
#include "daemon/settings/names.h"
#include "daemon/settings/sections.h"
#include "daemon/settings/station_keys.h"
#include "drivers/text.h"

namespace multidrop::config {
namespace {

constexpr std::size_t most_stations = 10'000;
constexpr std::size_t most_stations_on_bus = 512;

/// What must be unique in a gateway, with the bus that has it.
struct Taken {
  std::map<std::string, std::string> ports;
  std::map<std::string, std::string> station_names;
};

struct Port {
  std::string name;
  std::string identity;  ///< The same for two names of one port.
};

/// A bare name is a path from the config's folder, which is seldom what was meant unless it is there.
void warn_of_bare_name(const Field& field, const std::string& name, const std::filesystem::path& path) {
  std::error_code unreachable;
  if (name.find('/') != std::string::npos || std::filesystem::is_symlink(path, unreachable) ||
      std::filesystem::exists(path, unreachable)) {
    return;
  }
  field.warning(fmt::format("there is no {}; {}", path.string(),
                            parse_endpoint(name) ? "for a device server, write tcp://" + name
                                                 : "write a device's path in full, such as /dev/ttyUSB0"));
}

std::optional<Port> read_port(const Field& field, const Loading& loading) {
  constexpr std::string_view tcp = "tcp://";
  const auto text = field.text();
  if (!text) return std::nullopt;
  if (text->find("://") == std::string::npos) {
    const auto path = loading.path(field);
    if (!path) return std::nullopt;
    warn_of_bare_name(field, *text, *path);
    std::error_code unreachable;
    const auto device = std::filesystem::weakly_canonical(*path, unreachable);
    return Port{path->string(), (unreachable ? *path : device).string()};
  }
  const auto server =
      lower_case(*text).starts_with(tcp) ? parse_endpoint(text->substr(tcp.size())) : std::nullopt;
  if (server) return Port{std::string(tcp) + to_text(*server), lower_case(to_text(*server))};
  field.error("expected a device's path, or tcp://host:port");
  return std::nullopt;
}

PortSettings read_port_keys(Mapping& keys, const std::string& bus, Taken& taken, const Loading& loading) {
  PortSettings settings;
  const Field field = keys.require("port");
  if (const auto port = read_port(field, loading)) {
    settings.name = port->name;
    if (const auto [first, fresh] = taken.ports.emplace(port->identity, bus); !fresh) {
      field.error(fmt::format("bus {} is on the same port; stations on one wire belong to one bus",
                              in_quotes(first->second)));
    }
  }
  settings.echo = keys.get("echo").boolean().value_or(false);
  settings.rs485 = keys.get("rs485").boolean().value_or(false);
  if (settings.rs485 && settings.name.starts_with("tcp://")) {
    keys.get("rs485").warning("a device server turns the line round by itself, so this has no effect");
  }
  return settings;
}

std::vector<StationEntry> read_stations(Mapping& keys, const std::string& bus, Taken& taken,
                                        Loading& loading) {
  Defaults defaults(keys.get("defaults"));
  const Field list = keys.require("stations");
  const auto fields = list.entries();
  if (list && fields.empty() && !list.is_scalar() && !list.is_list())
    list.error("a bus needs at least one station");
  if (fields.size() > most_stations_on_bus || taken.station_names.size() + fields.size() > most_stations) {
    list.error(fmt::format("a bus takes {} stations at most, and a gateway {}", most_stations_on_bus,
                           most_stations));
    return {};
  }
  std::vector<StationEntry> stations;
  for (const Field& field : fields) {
    if (field.problems().full()) break;
    const std::string context = "station " + in_quotes(field.name());
    const Field name = field.key().within(context);
    if (const auto fault = fault_in_station_name(field.name())) name.error("the name " + *fault);
    if (const auto [first, fresh] = taken.station_names.emplace(field.name(), bus); !fresh) {
      name.error(fmt::format("bus {} has a station of the same name", in_quotes(first->second)));
    }
    if (auto station = read_station(field.within(context), defaults, loading)) {
      station->settings.name = field.name();
      stations.push_back(std::move(*station));
    }
  }
  // A default may have been meant for a station that could not be read.
  if (stations.size() == fields.size()) defaults.reject_what_suits_none();
  return stations;
}

void check_addresses(std::span<const StationEntry> stations) {
  std::map<std::pair<std::string, int>, const StationEntry*> listeners;
  for (const StationEntry& station : stations) {
    const Address& address = station.settings.address;
    if (address.is_broadcast()) continue;
    const auto& family = station.settings.profile->protocol->traits().family;
    if (const auto [first, fresh] = listeners.emplace(std::pair(family, address.number), &station); !fresh) {
      station.address.error(fmt::format(
          "duplicate address {}: station {} on line {} would answer the same frames", address.number,
          in_quotes(first->second->settings.name), first->second->address.node().position().line));
    }
  }
}

Duration settle_gap(const StationEntry& station, const LineSpeed& speed) {
  const Profile& profile = *station.settings.profile;
  const Duration needed = std::max(profile.gap, profile.protocol->gap(speed));
  if (station.gap && *station.gap < needed) {
    station.gap_field.warning(fmt::format(
        "{} is less than the {} that {} needs", yaml::duration_text(*station.gap),
        yaml::duration_text(std::chrono::ceil<std::chrono::microseconds>(needed)), profile.model));
  }
  return station.gap.value_or(needed);
}

BusSettings read_bus(const Field& entry, Taken& taken, Loading& loading) {
  const std::string context = "bus " + in_quotes(entry.name());
  const Field name = entry.key().within(context);
  if (const auto fault = fault_in_label(entry.name())) name.error("the name " + *fault);

  Mapping keys(entry.within(context));
  BusSettings bus{entry.name(), read_port_keys(keys, entry.name(), taken, loading)};
  auto stations = read_stations(keys, bus.name, taken, loading);
  const auto speed = read_speed(keys, stations);
  keys.reject_unknown_keys();
  check_addresses(stations);
  check_broadcasts(stations);
  if (!speed) return bus;

  bus.port.speed = *speed;
  bus.stations.reserve(stations.size());
  for (StationEntry& station : stations) {
    station.settings.gap = settle_gap(station, *speed);
    bus.stations.push_back(std::move(station.settings));
  }
  if (entry.problems().has_errors()) return bus;
  if (const Forecast forecast = forecast_bus(bus); forecast.overloaded()) {
    name.warning(fmt::format(
        "the polls ask for {:.0f} % of what the wire can carry, and one round takes {:.0f}ms; "
        "poll less often, poll fewer points or raise the speed",
        100 * forecast.demand, std::chrono::duration<double, std::milli>(forecast.cycle).count()));
  }
  return bus;
}

}  // namespace

std::vector<BusSettings> read_buses(const Field& field, Loading& loading) {
  Taken taken;
  std::vector<BusSettings> buses;
  for (const Field& entry : field.entries()) {
    if (field.problems().full()) break;
    buses.push_back(read_bus(entry, taken, loading));
  }
  if (field && field.node().entries().empty() && !field.is_scalar() && !field.is_list()) {
    field.error("at least one bus is needed");
  }
  return buses;
}

}  // namespace multidrop::config
