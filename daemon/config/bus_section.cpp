#include <fmt/core.h>

#include <algorithm>

#include "base/endpoint.h"
#include "base/text.h"
#include "daemon/config/live_plan.h"
#include "daemon/config/load_estimate.h"
#include "daemon/config/names.h"
#include "daemon/config/sections.h"
#include "daemon/config/station_keys.h"

namespace multidrop::config {
namespace {

constexpr std::size_t max_stations = 10'000;
constexpr std::size_t max_stations_on_bus = 512;

/// The ports and station names in use so far, each with the name of its bus.
struct UsedNames {
  std::map<std::string, std::string> ports;
  std::map<std::string, std::string> station_names;
};

/// A name without a slash is relative to the config's folder. Unless such a file exists, that is probably a
/// mistake.
void warn_of_bare_name(const Field& field, const std::string& name, const std::filesystem::path& path) {
  std::error_code error;
  if (name.contains('/') || std::filesystem::is_symlink(path, error) ||
      std::filesystem::exists(path, error)) {
    return;
  }
  field.warning(fmt::format("there is no {}; {}", path.string(),
                            parse_endpoint(name) ? "for a device server, write tcp://" + name
                                                 : "write a device's path in full, such as /dev/ttyUSB0"));
}

std::optional<std::string> read_port(const Field& field, const LoadContext& load) {
  const auto text = field.text();
  if (!text) return std::nullopt;
  if (!is_url(*text)) {
    const auto path = load.path(field);
    if (path) warn_of_bare_name(field, *text, *path);
    return path;
  }
  if (const auto server = parse_device_server(*text)) return port_name_of(*server);
  field.error("expected a device's path, or tcp://host:port");
  return std::nullopt;
}

PortConfig read_port_keys(Mapping& keys, const std::string& bus, UsedNames& used, const LoadContext& load) {
  PortConfig config;
  const Field field = keys.require("port");
  if (const auto port = read_port(field, load)) {
    config.name = *port;
    if (const auto [first, inserted] = used.ports.emplace(port_identity(*port), bus); !inserted) {
      field.error(fmt::format("bus {} is on the same port; stations on one wire belong to one bus",
                              in_quotes(first->second)));
    }
  }
  config.echo = keys.get("echo").boolean().value_or(false);
  config.rs485 = keys.get("rs485").boolean().value_or(false);
  return config;
}

std::vector<StationEntry> read_stations(Mapping& keys, const std::string& bus, UsedNames& used,
                                        LoadContext& load) {
  Defaults defaults(keys.get("defaults"));
  const Field list = keys.require("stations");
  const auto fields = list.entries();
  if (list && fields.empty() && !list.is_scalar() && !list.is_list())
    list.error("a bus needs at least one station");
  if (fields.size() > max_stations_on_bus || used.station_names.size() + fields.size() > max_stations) {
    list.error(
        fmt::format("a bus takes {} stations at most, and a gateway {}", max_stations_on_bus, max_stations));
    return {};
  }
  std::vector<StationEntry> stations;
  for (const Field& field : fields) {
    if (field.problems().full()) break;
    const std::string context = "station " + in_quotes(field.name());
    const Field name = field.key().within(context);
    if (const auto error = station_name_error(field.name())) name.error("the name " + *error);
    if (const auto [first, inserted] = used.station_names.emplace(field.name(), bus); !inserted) {
      name.error(fmt::format("bus {} has a station of the same name", in_quotes(first->second)));
    }
    if (auto station = read_station(field.within(context), defaults, load)) {
      station->config.name = field.name();
      stations.push_back(std::move(*station));
    }
  }
  // A default may have been meant for a station that could not be read.
  if (stations.size() == fields.size()) defaults.reject_unused();
  return stations;
}

void check_addresses(std::span<const StationEntry> stations) {
  std::map<std::pair<std::string, int>, const StationEntry*> by_address;
  for (const StationEntry& station : stations) {
    const drivers::Address& address = station.config.address;
    if (address.is_broadcast()) continue;
    const auto& family = station.config.profile->protocol->traits().family;
    if (const auto [first, inserted] = by_address.emplace(std::pair(family, address.number), &station);
        !inserted) {
      station.address.error(fmt::format(
          "duplicate address {}: station {} on line {} would answer the same frames", address.number,
          in_quotes(first->second->config.name), first->second->address.node().position().line));
    }
  }
}

Duration resolve_gap(const StationEntry& station, const LineSpeed& speed) {
  const drivers::Profile& profile = *station.config.profile;
  const Duration needed = std::max(profile.gap, profile.protocol->gap(speed));
  if (station.gap && *station.gap < needed) {
    station.gap_field.warning(fmt::format(
        "{} is less than the {} that {} needs", yaml::duration_text(*station.gap),
        yaml::duration_text(std::chrono::ceil<std::chrono::microseconds>(needed)), profile.model));
  }
  return station.gap.value_or(needed);
}

BusConfig read_bus(const Field& entry, UsedNames& used, LoadContext& load) {
  const std::string context = "bus " + in_quotes(entry.name());
  const Field name = entry.key().within(context);
  if (const auto error = label_error(entry.name())) name.error("the name " + *error);

  Mapping keys(entry.within(context));
  BusConfig bus{entry.name(), read_port_keys(keys, entry.name(), used, load)};
  auto stations = read_stations(keys, bus.name, used, load);
  const auto speed = read_speeds(keys, stations);
  keys.reject_unknown_keys();
  check_addresses(stations);
  check_broadcasts(stations);
  if (!speed) return bus;

  bus.port.speed = *speed;
  if (!speed->is_serial()) bus.port.echo = bus.port.rs485 = false;
  if (bus.port.rs485 && bus.port.is_device_server())
    keys.get("rs485").warning("a device server turns the line round by itself, so this has no effect");
  bus.stations.reserve(stations.size());
  for (StationEntry& station : stations) {
    const LineSpeed& own = station.config.speed;
    if (own != *speed && std::ranges::count(bus.port.other_speeds, own) == 0)
      bus.port.other_speeds.push_back(own);
    station.config.gap = resolve_gap(station, own);
    if (!entry.problems().has_errors()) station.config.profile = cheapest_profile(station.config);
    bus.stations.push_back(std::move(station.config));
  }
  if (entry.problems().has_errors()) return bus;
  if (const LoadEstimate estimate = estimate_load(bus); estimate.overloaded()) {
    name.warning(fmt::format(
        "the polls ask for {:.0f} % of what the wire can carry, and one round takes {:.0f}ms; "
        "poll less often, poll fewer points or raise the speed",
        100 * estimate.demand, std::chrono::duration<double, std::milli>(estimate.cycle).count()));
  }
  return bus;
}

}  // namespace

std::vector<BusConfig> read_buses(const Field& field, LoadContext& load) {
  UsedNames used;
  std::vector<BusConfig> buses;
  for (const Field& entry : field.entries()) {
    if (field.problems().full()) break;
    buses.push_back(read_bus(entry, used, load));
  }
  if (field && field.node().entries().empty() && !field.is_scalar() && !field.is_list()) {
    field.error("at least one bus is needed");
  }
  return buses;
}

}  // namespace multidrop::config
