#pragma once

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "drivers/profile/profile.h"
#include "drivers/protocols/protocol.h"
#include "drivers/registers/register_image.h"

namespace multidrop::config {

/// The values that a station's `limits` allow for one point.
struct Limit {
  std::optional<drivers::Range> range;
  std::vector<std::string> choices;  ///< For a choice or a flag; empty for a number.

  bool operator==(const Limit&) const = default;
};

/// What is written to a station when its controlling program is gone.
struct FallbackConfig {
  struct Write {
    drivers::PointId point = 0;
    std::string value;

    bool operator==(const Write&) const = default;
  };

  std::vector<Write> writes;
  std::optional<Duration> lease;  ///< Carried by every write to the station.
  std::optional<Duration> broker_lost;
  bool on_stop = false;

  bool operator==(const FallbackConfig&) const = default;
};

inline constexpr Duration min_lease = 100ms;
inline constexpr Duration max_lease = 24h;
inline constexpr Duration default_scaling_poll = 5s;
/// The default on a full bus. With the time that a pass takes there, the scaling is 30 s old at most.
inline constexpr Duration stretched_scaling_poll = 20s;

struct StationConfig {
  std::string name;
  /// Equal pointers mean equal profiles, also from one load of a config to the next.
  std::shared_ptr<const drivers::Profile> profile;
  std::filesystem::path profile_file;  ///< Empty for a built-in model.
  drivers::Address address;
  drivers::ProtocolOptions options;

  Duration poll = 1s;                            ///< Zero: as fast as possible.
  std::optional<Duration> settings_poll = 5min;  ///< Empty: off.
  std::optional<Duration> scaling_poll;  ///< Zero: with every poll. Empty: 5 s, and up to 30 s on a full bus.
  std::vector<drivers::PointId> points;  ///< What `state` holds, in order.
  std::map<drivers::PointId, Duration> point_poll;  ///< Points and alarms that do not follow `poll`.
  bool publish_always = false;
  std::map<drivers::PointId, Decimal> deadband;
  Duration heartbeat = 60s;

  bool all_writable = false;
  std::set<drivers::PointId> writable;
  std::map<drivers::PointId, Limit> limits;
  bool take_control = false;
  std::optional<drivers::Memory> memory;  ///< Empty: auto.
  bool eeprom_guard = true;
  Duration settle = 1s;  ///< How long a write may take to show.
  std::optional<FallbackConfig> fallback;

  LineSpeed speed;  ///< Its bus's, unless it has its own.
  Duration timeout = 1s;
  int retries = 2;
  Duration gap{};  ///< Default: what the model and protocol need at this bus's speed.

  bool may_write(const drivers::Point& point) const {
    return point.writable && (all_writable || writable.contains(point.id));
  }
  bool has_checksum() const { return profile->protocol->make_codec(address, options)->has_checksum(); }
  bool operator==(const StationConfig&) const = default;
};

}  // namespace multidrop::config
