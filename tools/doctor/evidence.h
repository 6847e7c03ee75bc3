#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "daemon/outlets/control/diagnostics.h"
#include "daemon/outlets/mqtt/connection.h"
#include "tools/scan/scanner.h"

/// What has been observed. The code in `gathering` fills these in, and the code in `judging` does no I/O.
namespace multidrop::doctor {

using control::ReadResult;

/// A block of a station's registers, and what came of asking for it.
struct BlockRead {
  drivers::Block block;
  ReadResult result;
};

/// Counts of the exchanges with one station.
struct Tally {
  int replies = 0;
  int lost = 0;     ///< Unanswered, though the same request was answered at another time.
  int damaged = 0;  ///< Likewise, with a damaged reply.
  int echoes = 0;
  int replies_without_echo = 0;
  Duration slowest{};
  Duration total_reply_time{};

  Duration mean_reply_time() const { return replies == 0 ? Duration{} : total_reply_time / replies; }
};

/// A search for a station that does not answer as configured.
struct SearchResult {
  std::optional<scan::FoundStation> found;
  int settings_tried = 0;  ///< Other speeds, formats and protocols, at its own address.
  int addresses_tried = 0;
  bool complete = false;
};

struct StationEvidence {
  bool answers = false;
  ReadResult contact;  ///< Of the first reads, the one that tells most.
  Tally tally;
  std::optional<scan::Identity> identity;
  std::vector<BlockRead> reads;  ///< In order. The blocks of a poll are in it several times.
  bool gave_up = false;          ///< Too many reads went unanswered, so some points were not asked for.
  std::optional<SearchResult> search;
  /// From before the first read on the bus, if the reads went through one.
  std::optional<control::DaemonStatus> daemon;
};

struct BrokerEvidence {
  std::string failure;  ///< Why the login failed, or the session ended.
  bool logged_in = false;
  std::string subscription_error;
  std::string status;  ///< The latest payload of the gateway's `status`; empty if none came.
  std::vector<std::string> retained_commands;
  bool passes_on = false;       ///< A message of ours came back.
  bool status_unknown = false;  ///< Nothing is retained, so no message was sent.
  mqtt::Limits limits;
  bool host_online = false;  ///< Sparkplug's primary host.
  std::string will_failure;  ///< Why a second login, with the will, failed.
};

/// What is known of a gateway that may be running here.
struct Presence {
  std::optional<outlets::GatewayStatus> daemon;  ///< Of the one that holds a port of the config.
  bool socket_denied = false;
  bool state_dir_locked = false;

  bool may_be_running() const { return daemon || socket_denied || state_dir_locked; }
};

struct HostEvidence {
  std::string state_dir_error;  ///< Why this user cannot write there.
  std::optional<std::uint64_t> free_bytes;
  std::optional<std::int64_t> store_format;
  std::vector<std::string> damaged_stores;
  std::string listen_error;
  bool clock_unset = false;
};

}  // namespace multidrop::doctor
