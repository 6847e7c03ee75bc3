#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "daemon/settings/load.h"
#include "drivers/profile_library.h"
#include "drivers/yaml/field.h"

/// The readers of a config's sections. Each reports what is wrong and goes on as far as it can.
namespace multidrop::config {

using yaml::Field;
using yaml::Mapping;

/// What the readers share while one file loads.
struct Loading {
  std::filesystem::path folder;  ///< The config file's; absolute.
  Secrets secrets = Secrets::read;
  std::map<std::string, LoadedProfile> profiles;  ///< By source and options.

  /// Absolute: a relative path starts from `folder`.
  std::optional<std::filesystem::path> path(const Field& field) const;
};

/// A station, and where the config says what can clash with its neighbours.
struct StationEntry {
  StationSettings settings;
  Field field;
  Field address;
  Field writable;
  std::optional<Duration> gap;  ///< As given. The default has to wait for the bus's speed.
  Field gap_field;
};

MqttSettings read_mqtt(const Field& field, const std::string& gateway, const Loading& loading);
std::vector<BusSettings> read_buses(const Field& field, Loading& loading);

class Defaults;
/// Nothing if the station's model or address is unusable.
std::optional<StationEntry> read_station(const Field& field, Defaults& defaults, Loading& loading);

class StationKeys;
/// Null after an error.
std::shared_ptr<const Profile> read_profile(StationKeys& keys, Loading& loading);
/// `points`, `deadband`, `writable` and `limits`, for a station whose profile and address are set.
void read_point_keys(StationKeys& keys, StationSettings& station);

/// `baud` and `format`, which every station must be able to use.
std::optional<LineSpeed> read_speed(Mapping& bus, std::span<const StationEntry> stations);

/// Whether the station's protocol can send a write of this point to many stations at once.
bool can_broadcast(const Profile& profile, const Point& point);
/// Refuses each broadcast that could change what a station that hears it forbids.
void check_broadcasts(std::span<const StationEntry> stations);

}  // namespace multidrop::config
