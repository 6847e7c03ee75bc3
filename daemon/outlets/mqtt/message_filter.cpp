#include "daemon/outlets/mqtt/message_filter.h"

#include <algorithm>
#include <utility>

#include "base/log.h"

namespace multidrop::mqtt {
namespace {

/// Among others, alone, and alone after a pause.
constexpr int hang_ups_for_proof = 3;
constexpr std::size_t max_records = 4096;

std::size_t length_field_size(std::size_t length) {
  return length < 0x80 ? 1 : 1 + length_field_size(length >> 7U);
}

}  // namespace

MessageFilter::Handling MessageFilter::Record::trial_of(std::size_t message_size) const {
  if (message_size <= accepted) return Handling::send;
  return refusals == 0 && hang_ups >= hang_ups_for_proof - 1 ? Handling::send_after_pause
                                                             : Handling::send_alone;
}

void MessageFilter::Record::give_up(Instant now) {
  if (now >= until) interval = std::clamp(4 * interval, first_retry_interval, max_retry_interval);
  until = now + interval;
}

void MessageFilter::Record::suspect(std::size_t message_size) {
  hang_ups = std::max(hang_ups, 1);
  if (message_size <= accepted) accepted = 0;
  if (refusals == 0) size = std::max(size, message_size);
}

MessageFilter::MessageFilter(std::string name, const config::MqttConfig& mqtt, FamilyOf family_of)
    : name_(std::move(name)), mqtt_(mqtt), family_of_(std::move(family_of)) {}

void MessageFilter::on_connected(const Limits& announced) {
  limits_ = announced;
  limits_.max_packet_size = std::min(announced.max_packet_size, mqtt_.max_packet_size.value_or(SIZE_MAX));
  if (announced.max_qos < std::min(mqtt_.qos, learned_.max_qos))
    log::info("{}: the broker takes no QoS above {}, so that is used", name_, announced.max_qos);
  learned_.max_qos = std::min(learned_.max_qos, announced.max_qos);
  learned_.retain = learned_.retain && announced.retain;
}

bool MessageFilter::adapt_will(ReasonCode reason) {
  const bool unretained = reason == ReasonCode::retain_not_supported && std::exchange(learned_.retain, false);
  const bool at_qos0 = reason == ReasonCode::qos_not_supported && std::exchange(learned_.max_qos, 0) != 0;
  // Each failed login makes us forget, and so learn this again.
  if ((unretained || at_qos0) && will_changes_logged_.insert(reason).second) {
    log::warning("{}: the broker {}", name_,
                 unretained ? R"(cannot retain messages; going on as with "mqtt.retain: false")"
                            : "takes only QoS 0, so that is used");
  }
  return unretained || at_qos0;
}

void MessageFilter::restrict(Message& message) const {
  message.qos = std::min(message.qos, learned_.max_qos);
  message.retained = message.retained && mqtt_.retain && learned_.retain;
}

std::size_t MessageFilter::packet_size(const Message& message) const {
  std::size_t body = 2 + message.topic.size() + (message.qos > 0 ? 2 : 0) + message.payload.size();
  if (mqtt_.version == config::MqttVersion::v5) {
    const std::size_t properties = message.correlation_data ? 3 + message.correlation_data->size() : 0;
    body += length_field_size(properties) + properties;
  }
  return 1 + length_field_size(body) + body;
}

MessageFilter::Handling MessageFilter::prepare(Message& message, Instant now) {
  restrict(message);
  const std::size_t size = packet_size(message);
  const bool too_large = size > limits_.max_packet_size;
  if (too_large && learned_.families_logged.insert(family_of_(message.topic)).second) {
    report(fmt::format("a message of {} bytes on {} is over the broker's max_packet_size of {}", size,
                       message.topic, limits_.max_packet_size));
  }
  const Handling handling = too_large ? Handling::give_up : handling_of(message, size, now);
  if (handling == Handling::give_up) ++given_up_;
  return handling;
}

MessageFilter::Handling MessageFilter::handling_of(const Message& message, std::size_t size,
                                                   Instant now) const {
  Handling handling = Handling::send;
  if (const auto found = learned_.topics.find(message.topic); found != learned_.topics.end()) {
    const Record& topic = found->second;
    const bool size_is_no_cause = topic.size <= learned_.largest_accepted;
    const bool whole_topic = topic.refusals >= refusals_per_topic && (size >= topic.size || size_is_no_cause);
    if (now < topic.until && (whole_topic || std::hash<std::string>{}(message.payload) == topic.payload_hash))
      return Handling::give_up;
    handling = topic.trial_of(size);
  }
  if (learned_.families.empty()) return handling;
  const auto found = learned_.families.find(family_of_(message.topic));
  if (found == learned_.families.end() || size <= found->second.accepted) return handling;
  const Record& family = found->second;
  if (now < family.until && size >= family.size) return Handling::give_up;
  return family.refusals > 0 ? Handling::send_alone : std::max(handling, family.trial_of(size));
}

void MessageFilter::on_accepted(const MessageShape& message) {
  if (message.topic == learned_.trial_topic) end_trial(message);
  if (const auto found = learned_.topics.find(message.topic); found != learned_.topics.end()) {
    Record& topic = found->second;
    topic.accepted = std::max(topic.accepted, message.size);
    if (message.size >= topic.size || (topic.refusals > 0 && topic.size <= learned_.largest_accepted))
      forget_topic(found);
  }
  learned_.largest_accepted = std::max(learned_.largest_accepted, message.size);
  learned_.qos2_accepted = learned_.qos2_accepted || message.qos == 2;
  learned_.retain_accepted = learned_.retain_accepted || message.retained;
  if (learned_.families.empty()) return;
  if (const auto found = learned_.families.find(family_of_(message.topic));
      found != learned_.families.end()) {
    found->second.accepted = std::max(found->second.accepted, message.size);
    if (message.size >= found->second.size) learned_.families.erase(found);
  }
}

void MessageFilter::forget_topic(Records::iterator topic) {
  const bool was_refused = topic->second.refusals > 0;
  if (was_refused) log::info("{}: the broker takes messages on {} again", name_, topic->first);
  if (was_refused && learned_.refusal.contains(topic->first)) learned_.refusal.clear();
  learned_.topics.erase(topic);
}

void MessageFilter::on_rejected(const MessageShape& message, const std::string& reason) {
  ++given_up_;
  if (learned_.families_logged.insert(family_of_(message.topic)).second)
    report(fmt::format("the broker refuses a message on {}: {}", message.topic, reason));
}

void MessageFilter::on_suspected(const MessageShape& message) {
  for (auto* records : {&learned_.topics, &learned_.families}) {
    if (records->size() >= max_records) records->clear();
  }
  learned_.topics[std::string(message.topic)].suspect(message.size);
  // In a large plant the next session may begin with other stations.
  learned_.families[family_of_(message.topic)].suspect(message.size);
}

bool MessageFilter::on_refused(const MessageShape& message, Instant now) {
  const std::string family_name = family_of_(message.topic);
  Record& family = learned_.families[family_name];
  Record& topic = learned_.topics[std::string(message.topic)];
  for (Record* record : {&topic, &family})
    record->size = record->refusals == 0 ? message.size : std::min(record->size, message.size);
  topic.hang_ups = family.hang_ups =
      std::min(std::max(topic.hang_ups, family.hang_ups) + 1, hang_ups_for_proof);
  const bool has_precedent = topic.refusals > 0 || family.refusals > 0;
  if (!has_precedent && topic.hang_ups < hang_ups_for_proof) return false;
  if (!has_precedent && try_with_less(message)) return true;
  if (!learned_.trial_topic.empty() && family_of_(learned_.trial_topic) == family_name) {
    learned_.trial_topic.clear();
    learned_.max_qos = limits_.max_qos;
    learned_.retain = limits_.retain;
  }
  topic.payload_hash = message.payload_hash;
  const bool is_retry = now >= topic.until;
  topic.give_up(now);
  if (topic.refusals++ > 0 && !is_retry) return true;
  report(fmt::format(
      "the broker hangs up on a message of {} bytes on {}; {}", message.size, message.topic,
      message.size <= learned_.largest_accepted
          ? "its access rules most likely deny that topic"
          : R"(it may be over its size limit ("mqtt.max_packet_size"), or denied by its access rules)"));
  if (topic.refusals == 1) ++family.refusals;
  if (family.refusals < topics_per_family) return true;
  family.give_up(now);
  report(
      fmt::format("the broker hangs up on all messages of {} bytes or more on {}", family.size, family_name));
  return true;
}

/// False if neither the QoS nor the retain flag can be the cause.
bool MessageFilter::try_with_less(const MessageShape& message) {
  if (message.qos == 2 && !learned_.qos2_accepted) {
    learned_.max_qos = 1;
  } else if (message.retained && !learned_.retain_accepted) {
    learned_.retain = false;
  } else {
    return false;
  }
  learned_.trial_topic = message.topic;
  return true;
}

void MessageFilter::end_trial(const MessageShape& accepted) {
  learned_.trial_topic.clear();
  if (learned_.retain || !mqtt_.retain || !limits_.retain) {
    log::warning(R"({}: the broker hangs up on QoS 2, as on {}; going on as with "mqtt.qos: 1")", name_,
                 accepted.topic);
  } else {
    log::warning(
        R"({}: the broker hangs up on a retained message, as on {}; going on as with "mqtt.retain: false")",
        name_, accepted.topic);
  }
}

void MessageFilter::report(std::string refusal) {
  log::warning("{}: {}; such messages are given up, and the rest go on", name_, refusal);
  learned_.refusal = std::move(refusal);
}

bool MessageFilter::retry() {
  for (auto* records : {&learned_.topics, &learned_.families}) {
    for (auto& [name, record] : *records) record.until = Instant::min();
  }
  learned_.families_logged.clear();
  return !std::exchange(learned_.refusal, {}).empty();
}

void MessageFilter::forget() { learned_ = {}; }

}  // namespace multidrop::mqtt
