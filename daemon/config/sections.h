#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "base/yaml/field.h"
#include "daemon/config/load.h"
#include "drivers/profile/loader/library.h"

/// The readers of a config's sections. Each reports what is wrong and goes on as far as it can.
namespace multidrop::config {

using yaml::Field;
using yaml::Mapping;

/// What the readers share while one file loads.
struct LoadContext {
  std::filesystem::path folder;  ///< The config file's; absolute.
  Secrets secrets = Secrets::read;
  std::map<std::string, drivers::LoadedProfile> profiles;  ///< By source and options.

  /// Absolute: a relative path starts from `folder`.
  std::optional<std::filesystem::path> path(const Field& field) const;
};

/// A station's config, with the fields at which conflicts with other stations on its bus are reported.
struct StationEntry {
  StationConfig config;
  Field field;
  Field address;
  Field writable;
  std::optional<Duration> gap;  ///< As written. The default is filled in once the bus's speed is known.
  Field gap_field;
  Field baud;
  Field format;
};

std::optional<Duration> read_duration(const Field& field, Duration min_duration, Duration max_duration);
/// In any case of letters. Null for an unknown name, which `unknown_point` then explains.
const drivers::Point* point_named(const drivers::Profile& profile, const std::string& name);
std::string unknown_point(const drivers::Profile& profile, const std::string& name);

/// `mqtt.url`. Never empty.
std::vector<BrokerUrl> read_brokers(const Field& field);
MqttConfig read_mqtt(const Field& field, const std::string& gateway, bool has_sparkplug,
                     const LoadContext& load);
/// For a config whose gateway and buses have been read.
std::optional<SparkplugConfig> read_sparkplug(const Field& field, const Config& config);
std::vector<BusConfig> read_buses(const Field& field, LoadContext& load);

class Defaults;
/// Nothing if the station's model or address is unusable.
std::optional<StationEntry> read_station(const Field& field, Defaults& defaults, LoadContext& load);

class StationKeys;
/// Leaves the station's profile null after an error.
void read_profile(StationKeys& keys, StationConfig& station, LoadContext& load);
/// `points`, `deadband`, `writable` and `limits`, for a station whose profile and address are set.
void read_point_keys(StationKeys& keys, StationConfig& station);
/// For a station whose `writable` and `limits` are set.
void read_fallback(StationKeys& keys, StationConfig& station);

/// The bus's `baud` and `format`. Gives each station those or its own, which it must be able to use.
std::optional<LineSpeed> read_speeds(Mapping& bus, std::span<StationEntry> stations);

/// Whether the station's protocol can send a write of this point to many stations at once.
bool can_broadcast(const drivers::Profile& profile, const drivers::Point& point);
/// Reports each broadcast that could bypass the `writable` or `limits` of a station that receives it.
void check_broadcasts(std::span<const StationEntry> stations);

}  // namespace multidrop::config
