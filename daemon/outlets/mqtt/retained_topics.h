#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <unordered_map>
#include <vector>

#include "daemon/bus/plant.h"
#include "daemon/outlets/mqtt/outgoing_message.h"
#include "daemon/outlets/mqtt/retained_entries.h"
#include "daemon/store/retained_topic_set.h"

namespace multidrop::mqtt {

/// Keeps the broker's retained messages in step with the plant. It records only which topics are dirty,
/// and builds each payload just before it is sent, so that its memory does not depend on how far the broker
/// lags.
class RetainedTopics {
 public:
  /// A station's retained topics, as bits.
  enum TopicKind : unsigned {
    meta = 1U << 0U,
    discovery = 1U << 1U,
    state = 1U << 2U,
    points = 1U << 3U,
    alarms = 1U << 4U,
    settings = 1U << 5U,
    availability = 1U << 6U,
    all = (1U << 7U) - 1,
  };

  RetainedTopics(const config::MqttConfig& mqtt, const bus::Plant& plant, store::RetainedTopicSet& known);

  /// Adds new stations, and clears every known topic that the plant no longer has. Stations that a reload
  /// has left alone cost next to nothing.
  void on_plant_changed();
  /// The broker may have lost everything. `status` turns `online` only after the rest is up to date, so
  /// that nothing left from an earlier run looks live.
  void on_connected();
  /// Likewise within a session, for a broker that may now take what it refused.
  void resend_all();
  void mark_status_dirty() { online_pending_ = true; }
  void on_home_assistant_started();
  /// The broker has acknowledged a message that clears an obsolete topic.
  void on_cleared();

  /// The broker has taken or refused the station's `state` or `alarms`. While it refuses either, what it has
  /// retained is out of date, so the station shows as offline.
  void on_reading_settled(const std::string& station, TopicKind kind, bool taken);
  /// Tries those again.
  void resend_refused();

  bool has(const std::string& station) const { return stations_.contains(station); }
  void mark_dirty(const std::string& station, unsigned kinds);
  /// The outbox has queued the station's latest state, so it need not be built here.
  void on_state_queued(const std::string& station);
  /// That state has been sent or spooled.
  void on_state_dequeued(const std::string& station);
  std::optional<OutgoingMessage> next();

 private:
  /// Hashes of what was last sent, for topics that are often marked dirty without having changed.
  struct PayloadHashes {
    std::size_t meta = 0;
    std::size_t discovery = 0;
    std::size_t availability = 0;
  };

  struct StationRecord {
    const station::StationView* identity = nullptr;  ///< Only compared: a reload may have destroyed it.
    unsigned dirty = 0;
    std::uint8_t refused = 0;  ///< `state` and `alarms`, as bits.
    bool listed = false;       ///< In `dirty_stations_`.
    bool state_queued = false;
    /// `online` waits for the queued state, or the state retained earlier would look live.
    bool availability_deferred = false;
    PayloadHashes sent;
  };

  /// True once every station's availability, the last of its topics, has been sent in this session.
  bool all_availability_sent() const;
  /// Returns false for a station that is the same as before the reload.
  bool adopt(const station::StationView& station);
  void remember(const Entries& entries);
  /// Queues the messages that an obsolete entry needs, if any.
  void clear(const std::string& entry);
  void build_discovery(const station::StationView& station, std::size_t& last_hash);
  void forget_cleared();
  void build_messages(const station::StationView& station, StationRecord& record);
  void build_readings(const station::StationView& station, unsigned kinds);
  void add(std::string topic, std::string payload, int qos);
  void add_if_changed(std::string topic, std::string payload, std::size_t& last_hash);

  const config::MqttConfig& mqtt_;
  const bus::Plant& plant_;
  store::RetainedTopicSet& known_;
  /// The size of `known_`, unless something else has added to it.
  std::size_t known_count_ = std::numeric_limits<std::size_t>::max();

  std::unordered_map<std::string, StationRecord> stations_;
  std::deque<std::string> dirty_stations_;  ///< Oldest first.
  std::deque<OutgoingMessage> ready_;       ///< Built and not yet sent, all for one station.
  bool online_pending_ = false;
  bool any_refused_ = false;  ///< Spares each state a search.

  Entries obsolete_;
  std::size_t next_obsolete_ = 0;
  std::size_t clears_in_flight_ = 0;
};

}  // namespace multidrop::mqtt
