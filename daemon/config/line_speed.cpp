#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/config/sections.h"

namespace multidrop::config {
namespace {

std::string text_of(int baud) { return std::to_string(baud); }
std::string text_of(const Format& format) { return format.text(); }

/// The factory baud or format, if all the models that state one agree. Otherwise reports an error at
/// `absent`. A station that gives its own has no say.
template <typename T>
std::optional<T> factory_default(const Field& absent, std::span<const StationEntry> stations,
                                 std::optional<T> drivers::Profile::* member, Field StationEntry::* key) {
  std::optional<T> agreed;
  std::string first_model;
  for (const StationEntry& station : stations) {
    const drivers::Profile& profile = *station.config.profile;
    const std::optional<T>& own = profile.*member;
    if (!own || station.*key) continue;
    if (agreed && *agreed != *own) {
      absent.error(fmt::format(
          "it is needed, since {} leaves the factory at {} and {} at {}; or give a station its own",
          first_model, text_of(*agreed), profile.model, text_of(*own)));
      return std::nullopt;
    }
    if (!agreed) first_model = profile.model;
    agreed = own;
  }
  if (!agreed && !stations.empty())
    absent.error("it is needed, since no profile on this bus states a factory setting");
  return agreed;
}

template <typename T>
void check_supported(const Field& field, const T& wanted, const std::vector<T>& supported,
                     const drivers::Profile& profile) {
  if (supported.empty() || std::find(supported.begin(), supported.end(), wanted) != supported.end()) return;
  std::vector<std::string> words;
  words.reserve(supported.size());
  for (const T& one : supported) words.push_back(text_of(one));
  field.error(fmt::format("{} on {} cannot use {}; it takes {}", profile.model,
                          profile.protocol->traits().name, text_of(wanted), one_of(words)));
}

void check_format(const Field& field, const Format& format, const drivers::Profile& profile) {
  const drivers::ProtocolTraits& traits = profile.protocol->traits();
  if (traits.data_bits == 0 || traits.data_bits == format.data_bits) {
    check_supported(field, format, profile.formats, profile);
  } else {
    field.error(fmt::format("the protocol {} needs {} data bits, and {} has {}", traits.name,
                            traits.data_bits, format.text(), format.data_bits));
  }
}

std::optional<Format> read_format(const Field& field) {
  auto text = field.text();
  if (!text) return std::nullopt;
  std::string compact = *text;
  std::erase_if(compact, [](char character) { return character == '-' || character == ' '; });
  const auto format = Format::parse(compact);
  if (!format)
    field.error(in_quotes(*text) +
                " is not a format such as 8E1: 7 or 8 data bits, parity N, E or O, and 1 or 2 stop bits");
  return format;
}

std::optional<int> read_baud(const Field& field) { return field.integer(50, 4'000'000); }

/// The bus's baud or format. If it gives none and no station needs it, that of the first station.
template <typename T>
std::optional<T> bus_setting(const Field& given, std::span<const StationEntry> stations,
                             std::optional<T> (*read)(const Field&),
                             std::optional<T> drivers::Profile::* factory, Field StationEntry::* key) {
  if (given) return read(given);
  const auto has_own = [&](const StationEntry& station) { return static_cast<bool>(station.*key); };
  if (!stations.empty() && std::ranges::all_of(stations, has_own)) return read(stations.front().*key);
  return factory_default(given, stations, factory, key);
}

void warn_of_unreached(const StationEntry& broadcast, std::span<const StationEntry> stations) {
  const StationConfig& sender = broadcast.config;
  for (const StationEntry& station : stations) {
    const StationConfig& other = station.config;
    if (other.address.is_broadcast() || other.speed == sender.speed ||
        other.profile->protocol->traits().family != sender.profile->protocol->traits().family)
      continue;
    // Many receivers overlook a wrong parity or stop bit.
    broadcast.address.warning(fmt::format(
        "it goes out at {}, and so {} not reach station {} at {}", sender.speed.text(),
        other.speed.baud == sender.speed.baud ? "may" : "will", in_quotes(other.name), other.speed.text()));
  }
}

void check_own_speeds(const Field& port, const LineSpeed& of_bus, std::span<const StationEntry> stations) {
  for (const StationEntry& station : stations) {
    const StationConfig& own = station.config;
    const auto has_other_baud = [&](const StationEntry& other) {
      return other.config.speed.baud != own.speed.baud;
    };
    if (own.speed != of_bus && is_url(port.node().text())) {
      (own.speed.baud != of_bus.baud ? station.baud : station.format)
          .error("a device server has one speed and format for all its stations; give them to the bus");
    } else if (own.address.is_broadcast()) {
      warn_of_unreached(station, stations);
    } else if (std::ranges::any_of(stations, has_other_baud) && !own.has_checksum()) {
      station.address.warning(
          "its protocol has no checksum, so it could take frames at another speed for a command; give it a "
          "wire at one speed");
    }
  }
}

bool is_on_network(const StationEntry& station) {
  return station.config.profile->protocol->traits().on_network;
}

void check_network_keys(Mapping& bus, std::span<const StationEntry> stations) {
  if (const Field port = bus.get("port"); port.is_scalar() && !is_url(port.node().text()))
    port.error(
        "Modbus TCP needs tcp://host:port; on a serial port, the stations need \"protocol: modbus-rtu\"");
  for (const StationEntry& station : stations) {
    for (const Field& own : {station.baud, station.format}) {
      if (own) own.warning("Modbus TCP has no serial line, so this has no effect");
    }
    if (is_on_network(station)) continue;
    station.field.error(
        fmt::format("it speaks {}, and other stations of its bus modbus-tcp; one port has either",
                    station.config.profile->protocol->traits().name));
  }
  for (const std::string_view key : {"baud", "format", "echo", "rs485"}) {
    if (const Field field = bus.get(key))
      field.warning("Modbus TCP has no serial line, so this has no effect");
  }
}

/// A serial Modbus protocol on a TCP port is right for a device server, but is also what a profile gets that
/// lacks `protocol: modbus-tcp`.
void warn_of_serial_modbus(Mapping& bus, std::span<const StationEntry> stations, bool has_speed) {
  constexpr int modbus_port = 502;
  const Field port = bus.get("port");
  const auto server = parse_device_server(port.node().text());
  if (!server || (server->port != modbus_port && has_speed) || stations.empty()) return;
  const drivers::ProtocolTraits& traits = stations.front().config.profile->protocol->traits();
  if (!traits.is_modbus) return;
  port.warning(fmt::format(
      R"(the stations speak {} through a device server; for Modbus TCP, give them "protocol: modbus-tcp")",
      traits.name));
}

}  // namespace

std::optional<LineSpeed> read_speeds(Mapping& bus, std::span<StationEntry> stations) {
  if (std::ranges::any_of(stations, is_on_network)) {
    check_network_keys(bus, stations);
    for (StationEntry& station : stations) station.config.speed = LineSpeed::network();
    return LineSpeed::network();
  }
  const Field baud_key = bus.get("baud");
  const Field format_key = bus.get("format");
  const auto baud =
      bus_setting(baud_key, stations, read_baud, &drivers::Profile::factory_baud, &StationEntry::baud);
  const auto format = bus_setting(format_key, stations, read_format, &drivers::Profile::factory_format,
                                  &StationEntry::format);
  for (StationEntry& station : stations) {
    const drivers::Profile& profile = *station.config.profile;
    const auto own_baud = station.baud ? read_baud(station.baud) : baud;
    const auto own_format = station.format ? read_format(station.format) : format;
    if (own_baud) check_supported(station.baud ? station.baud : baud_key, *own_baud, profile.bauds, profile);
    if (own_format) check_format(station.format ? station.format : format_key, *own_format, profile);
    station.config.speed = {own_baud.value_or(baud.value_or(LineSpeed{}.baud)),
                            own_format.value_or(format.value_or(Format{}))};
  }
  warn_of_serial_modbus(bus, stations, baud && format);
  if (!baud || !format) return std::nullopt;
  const LineSpeed speed{*baud, *format};
  check_own_speeds(bus.get("port"), speed, stations);
  return speed;
}

}  // namespace multidrop::config
