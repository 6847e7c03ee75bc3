#include "daemon/outlets/mqtt/retained_topics.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "daemon/outlets/json/documents.h"
#include "daemon/outlets/mqtt/discovery.h"
#include "daemon/outlets/mqtt/topics.h"

namespace multidrop::mqtt {

RetainedTopics::RetainedTopics(const config::MqttConfig& mqtt, const bus::Plant& plant,
                               store::RetainedTopicSet& known)
    : mqtt_(mqtt), plant_(plant), known_(known) {}

void RetainedTopics::on_plant_changed() {
  // At the start, and after a store has been loaded late, nothing says whose the known entries are.
  const bool review_all = known_.topics().size() != known_count_;
  Entries doubtful = std::exchange(obsolete_, {});
  if (review_all) doubtful = known_.topics();
  const auto review = [&](const std::string& station) {
    if (!review_all) find_entries(known_.topics(), mqtt_, station, doubtful);
  };
  std::erase_if(stations_, [&](const auto& entry) {
    if (plant_.find(entry.first) != nullptr) return false;
    review(entry.first);
    return true;
  });
  EntryLister lister{mqtt_};
  for (const bus::BusView* bus : plant_.buses()) {
    for (const station::StationView* station : bus->stations()) {
      if (!adopt(*station) && !review_all) continue;
      review(station->name());
      lister.add(*station);
    }
  }
  const Entries wanted = lister.take();
  std::ranges::sort(doubtful);
  doubtful.erase(std::unique(doubtful.begin(), doubtful.end()), doubtful.end());
  obsolete_.clear();
  next_obsolete_ = 0;
  std::ranges::set_difference(doubtful, wanted, std::back_inserter(obsolete_));
  known_count_ = known_.topics().size();
  remember(wanted);
}

bool RetainedTopics::adopt(const station::StationView& station) {
  StationRecord& record = stations_[station.name()];
  const station::StationView* before = std::exchange(record.identity, &station);
  if (before == &station) return false;
  // Sent even if unchanged. The outbox yields to the buses by the count of messages, not of stations.
  record.sent.meta = record.sent.discovery = 0;
  mark_dirty(station.name(), before == nullptr ? all : meta | discovery | availability);
  return true;
}

void RetainedTopics::remember(const Entries& entries) {
  const std::size_t before = known_.topics().size();
  const auto is_known = [this](const auto& entry) {
    return std::ranges::binary_search(known_.topics(), entry);
  };
  if (!std::ranges::all_of(entries, is_known)) known_.add(entries);
  known_count_ += known_.topics().size() - before;
}

void RetainedTopics::on_connected() {
  ready_.clear();
  next_obsolete_ = clears_in_flight_ = 0;
  dirty_stations_.clear();
  for (auto& [name, record] : stations_) record.listed = false;
  resend_all();
  // The same order in every session, so that a message which the broker refuses is soon found.
  std::ranges::sort(dirty_stations_);
}

void RetainedTopics::resend_all() {
  for (auto& [name, record] : stations_) {
    record.sent = {};
    mark_dirty(name, all);
  }
  mark_status_dirty();
}

void RetainedTopics::on_home_assistant_started() {
  for (auto& [name, record] : stations_) {
    record.sent.discovery = 0;
    mark_dirty(name, discovery);
  }
}

void RetainedTopics::on_cleared() {
  --clears_in_flight_;
  forget_cleared();
}

void RetainedTopics::forget_cleared() {
  if (obsolete_.empty() || clears_in_flight_ > 0 || next_obsolete_ < obsolete_.size()) return;
  known_count_ -= obsolete_.size();
  known_.remove(std::exchange(obsolete_, {}));
  next_obsolete_ = 0;
}

void RetainedTopics::clear(const std::string& entry) {
  const auto queue = [this](Message message) {
    ready_.push_back({std::move(message), OutgoingMessage::Kind::clearing});
    ++clears_in_flight_;
  };
  if (is_topic(entry)) return queue({.topic = entry, .retained = true});
  const auto name = device_of(entry);
  const station::StationView* station = name && mqtt_.home_assistant ? plant_.find(*name) : nullptr;
  if (station == nullptr) return;
  // The usual messages follow, and are the ones that are retained.
  stations_[station->name()].sent.discovery = 0;
  mark_dirty(station->name(), discovery);
  for (const auto& [part, changes] : discovery_changes(known_.topics(), entry, mqtt_, station->config())) {
    const std::string topic = discovery_topic(mqtt_.prefix, station->name(), part);
    if (!changes.removed.empty()) queue({topic, removal_payload(mqtt_, *station, changes.removed)});
    if (changes.some_moved) queue({topic, std::string(migration_payload)});
  }
}

void RetainedTopics::mark_dirty(const std::string& station, unsigned kinds) {
  const auto found = stations_.find(station);
  if (found == stations_.end()) return;
  StationRecord& record = found->second;
  record.dirty |= kinds;
  if (record.state_queued && (kinds & (state | availability)) != 0) {
    record.availability_deferred = record.availability_deferred || (record.dirty & availability) != 0;
    record.dirty &= ~(state | availability);
  }
  if (record.dirty != 0 && !std::exchange(record.listed, true)) dirty_stations_.push_back(station);
}

void RetainedTopics::on_reading_settled(const std::string& station, TopicKind kind, bool taken) {
  if (taken && !any_refused_) return;
  const auto found = stations_.find(station);
  if (found == stations_.end()) return;
  StationRecord& record = found->second;
  const auto refused = static_cast<std::uint8_t>(taken ? record.refused & ~kind : record.refused | kind);
  if (std::exchange(record.refused, refused) == refused) return;
  any_refused_ = true;
  const std::string topic = station_topic(mqtt_, station, "availability");
  for (OutgoingMessage& built : ready_) {
    if (taken || built.message.topic != topic || built.message.payload != "online") continue;
    built.message.payload = "offline";
    record.sent.availability = std::hash<std::string>{}(built.message.payload);
  }
  mark_dirty(station, availability);
}

void RetainedTopics::resend_refused() {
  if (!std::exchange(any_refused_, false)) return;
  for (const auto& [name, record] : stations_) {
    any_refused_ = any_refused_ || record.refused != 0;
    mark_dirty(name, record.refused);
  }
}

void RetainedTopics::on_state_queued(const std::string& station) {
  const auto found = stations_.find(station);
  if (found == stations_.end()) return;
  found->second.state_queued = true;
  // The queued state replaces the dirty one; `mark_dirty` clears the bit and defers the availability.
  if ((found->second.dirty & state) != 0) mark_dirty(station, state);
}

void RetainedTopics::on_state_dequeued(const std::string& station) {
  const auto found = stations_.find(station);
  if (found == stations_.end()) return;
  found->second.state_queued = false;
  if (std::exchange(found->second.availability_deferred, false)) mark_dirty(station, availability);
}

bool RetainedTopics::all_availability_sent() const {
  return std::ranges::all_of(stations_,
                             [](const auto& entry) { return entry.second.sent.availability != 0; });
}

std::optional<OutgoingMessage> RetainedTopics::next() {
  while (ready_.empty()) {
    if (next_obsolete_ < obsolete_.size()) {
      clear(obsolete_[next_obsolete_++]);
      forget_cleared();
      continue;
    }
    if (online_pending_ && all_availability_sent()) {
      online_pending_ = false;
      return OutgoingMessage{{status_topic(mqtt_), "online", 1, true}, OutgoingMessage::Kind::online};
    }
    if (dirty_stations_.empty()) return {};
    const auto found = stations_.find(dirty_stations_.front());
    const station::StationView* station = plant_.find(dirty_stations_.front());
    if (found != stations_.end()) {
      found->second.listed = false;
      if (station != nullptr) build_messages(*station, found->second);
    }
    dirty_stations_.pop_front();
  }
  OutgoingMessage outgoing = std::move(ready_.front());
  ready_.pop_front();
  return outgoing;
}

void RetainedTopics::build_messages(const station::StationView& station, StationRecord& record) {
  const unsigned kinds = std::exchange(record.dirty, 0);
  const std::string& name = station.name();
  // The state goes first, before a newer one can overtake it.
  build_readings(station, kinds);
  if ((kinds & meta) != 0)
    add_if_changed(station_topic(mqtt_, name, "meta"), json::meta_json(station), record.sent.meta);
  if ((kinds & discovery) != 0 && mqtt_.home_assistant) build_discovery(station, record.sent.discovery);
  if ((kinds & availability) != 0) {
    // Until the first poll, whatever an earlier run left on the broker must not look live.
    add_if_changed(
        station_topic(mqtt_, name, "availability"),
        station.availability() == station::Availability::online && record.refused == 0 ? "online" : "offline",
        record.sent.availability);
  }
}

void RetainedTopics::build_discovery(const station::StationView& station, std::size_t& last_hash) {
  std::vector<std::string> payloads = discovery_payloads(mqtt_, station);
  std::size_t hash = 0;
  for (const std::string& payload : payloads) hash ^= std::hash<std::string>{}(payload);
  if (std::exchange(last_hash, hash) == hash) return;
  for (int part = 0; std::string& payload : payloads)
    add(discovery_topic(mqtt_.prefix, station.name(), part++), std::move(payload), 1);
}

void RetainedTopics::build_readings(const station::StationView& station, unsigned kinds) {
  const std::string& name = station.name();
  if ((kinds & state) != 0 && !station.state().samples.empty()) {
    ready_.push_back({{station_topic(mqtt_, name, "state"), json::state_json(station), mqtt_.qos, true},
                      OutgoingMessage::Kind::retained_state,
                      name});
  }
  if ((kinds & points) != 0 && mqtt_.point_topics) {
    for (const station::Sample& sample : station.state().samples) {
      add(point_topic(mqtt_, name, sample.point->name), json::plain_value(sample.reading), mqtt_.qos);
    }
  }
  if (const auto& active = station.alarms(); (kinds & alarms) != 0 && active) {
    ready_.push_back({{station_topic(mqtt_, name, "alarms"), json::alarms_json(*active), 1, true},
                      OutgoingMessage::Kind::alarms,
                      name});
  }
  if ((kinds & settings) == 0) return;
  if (const station::Snapshot read = station.settings(); !read.samples.empty()) {
    std::string topic = station_topic(mqtt_, name, "settings");
    // With `settings_poll: off` the topic is new, or has just been cleared. Clearing always goes first.
    next_obsolete_ -= std::erase(obsolete_, topic);
    remember({topic});
    add(std::move(topic), json::snapshot_json(read, json::has_times(station.profile())), mqtt_.qos);
  }
}

void RetainedTopics::add(std::string topic, std::string payload, int qos) {
  ready_.push_back({{std::move(topic), std::move(payload), qos, true}});
}

void RetainedTopics::add_if_changed(std::string topic, std::string payload, std::size_t& last_hash) {
  const std::size_t hash = std::hash<std::string>{}(payload);
  if (std::exchange(last_hash, hash) != hash) add(std::move(topic), std::move(payload), 1);
}

}  // namespace multidrop::mqtt
