#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "daemon/station/account.h"

/// What passes between the event loop and the disk's thread.
namespace multidrop {

struct AccountRow {
  std::string epoch;
  std::uint64_t seq_limit = 0;  ///< No higher `seq` has been used in the epoch.
  StationRecord record;

  bool operator==(const AccountRow&) const = default;
};

/// How far ahead of its use `seq` is reserved on the disk.
inline constexpr std::uint64_t seq_reserve = 1000;

/// The spool's two queues.
enum class Lane { events, states };
inline constexpr std::array lanes{Lane::events, Lane::states};

template <typename T>
struct PerLane {
  T& operator[](Lane lane) { return lane == Lane::events ? events : states; }
  const T& operator[](Lane lane) const { return lane == Lane::events ? events : states; }

  T events{};
  T states{};
};

struct SpoolRow {
  std::uint64_t id = 0;  ///< Rises within a lane.
  std::string station;
  std::string payload;
};

/// The disk space that a row with so many bytes of text takes, with its share of a page's waste.
constexpr std::uint64_t footprint(std::uint64_t text_size) {
  constexpr std::uint64_t page = 4096;
  constexpr std::uint64_t usable = page - 48;
  const std::uint64_t cell = text_size + 20;
  return cell < usable ? page / (usable / cell) + 1 : cell + page;
}

inline std::uint64_t footprint(const SpoolRow& row) {
  return footprint(row.station.size() + row.payload.size());
}

/// What the disk holds of a lane.
struct LaneSize {
  std::uint64_t rows = 0;
  std::uint64_t bytes = 0;
  std::uint64_t last_id = 0;  ///< Zero when there are no rows.
};

struct Contents {
  std::map<std::string, AccountRow> accounts;
  std::vector<std::string> retained;
  PerLane<LaneSize> spool;
};

struct LaneChanges {
  std::uint64_t delivered_through = 0;
  std::vector<SpoolRow> added;
};

/// One transaction.
struct Changes {
  std::map<std::string, AccountRow> accounts;
  std::optional<std::vector<std::string>> retained;
  PerLane<LaneChanges> spool;
  std::uint64_t spool_size = 0;
};

/// The spool after a transaction.
struct SpoolOutcome {
  PerLane<LaneSize> sizes;
  PerLane<std::uint64_t> dropped;
};

}  // namespace multidrop
