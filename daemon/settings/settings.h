#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/profile.h"
#include "drivers/protocols/protocol.h"
#include "drivers/register_image.h"

namespace multidrop {

/// What a station's `limits` leave of a point's values.
struct Limit {
  std::optional<Range> range;
  std::vector<std::string> choices;  ///< For a choice or a flag; empty for a number.

  bool operator==(const Limit&) const = default;
};

struct StationSettings {
  std::string name;
  /// Equal pointers mean equal profiles, also from one load of a config to the next.
  std::shared_ptr<const Profile> profile;
  Address address;
  ProtocolOptions options;

  Duration poll = 1s;                            ///< Zero: flat out.
  std::optional<Duration> settings_poll = 5min;  ///< Empty: off.
  std::vector<PointId> points;                   ///< What `state` holds, in order.
  bool publish_always = false;
  std::map<PointId, Decimal> deadband;
  Duration heartbeat = 60s;

  bool all_writable = false;
  std::set<PointId> writable;
  std::map<PointId, Limit> limits;
  bool take_control = false;
  std::optional<Memory> memory;  ///< Empty: auto.
  bool eeprom_guard = true;

  Duration timeout = 1s;
  int retries = 2;
  Duration gap{};  ///< With the protocol's own gap at this bus's speed worked in.

  bool may_write(const Point& point) const {
    return point.writable && (all_writable || writable.contains(point.id));
  }
  bool operator==(const StationSettings&) const = default;
};

struct PortSettings {
  std::string name;  ///< As in the config: a device's path, or tcp://host:port.
  LineSpeed speed;
  bool echo = false;
  bool rs485 = false;

  bool operator==(const PortSettings&) const = default;
};

struct BusSettings {
  std::string name;
  PortSettings port;
  std::vector<StationSettings> stations;

  bool operator==(const BusSettings&) const = default;
};

/// A host and a port number. An IPv6 address has no brackets here.
struct Endpoint {
  std::string host;
  int port = 0;

  bool operator==(const Endpoint&) const = default;
};

struct TlsSettings {
  std::filesystem::path ca_file;  ///< Empty: the system's authorities.
  std::filesystem::path cert_file;
  std::filesystem::path key_file;

  bool operator==(const TlsSettings&) const = default;
};

struct MqttSettings {
  Endpoint broker{"localhost", 1883};
  std::optional<TlsSettings> tls;  ///< Set for mqtts://.
  std::string prefix;
  std::string client_id;
  int qos = 1;
  Duration keepalive = 15s;
  std::string username;
  std::string password;  ///< Never printed.
  bool point_topics = false;
  bool require_expires = false;
  bool home_assistant = false;

  bool operator==(const MqttSettings&) const = default;
};

struct HttpSettings {
  Endpoint listen;

  bool operator==(const HttpSettings&) const = default;
};

/// A config file, validated and with every default filled in.
struct Settings {
  std::string gateway;
  std::filesystem::path state_dir;
  std::uint64_t spool_size = 256'000'000;
  MqttSettings mqtt;
  std::optional<HttpSettings> http;
  std::vector<BusSettings> buses;
};

}  // namespace multidrop
