#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/config/sections.h"

// At run time a broadcast is checked only against the sender's `writable` and `limits`, yet every station of
// its protocol family receives it. Group membership is set in the instruments, so any station may be in any
// group.
namespace multidrop::config {
namespace {

struct Target {
  const StationConfig& station;
  const drivers::Point& point;
};

/// Every register that a write of the point can touch, in either memory.
std::vector<drivers::Location> written_registers(const drivers::Profile& profile,
                                                 const drivers::Point& point) {
  std::vector<drivers::Location> registers;
  const auto& first = point.layout.write_at;
  for (int word = 0; first && word < point.layout.count; ++word) {
    const auto add = [&](int offset) {
      registers.push_back({first->table, static_cast<std::uint16_t>(first->number + word + offset)});
    };
    add(0);
    if (point.storage == drivers::Storage::by_address) add(profile.eeprom_offset);
  }
  return registers;
}

/// The limits that apply to a point: its own, and those of the setpoint that its value can become.
std::vector<const Limit*> limits_on(const StationConfig& station, const drivers::Point& point) {
  std::vector<const Limit*> limits;
  for (const drivers::PointId id : {point.id, point.becomes.value_or(point.id)}) {
    if (const auto found = station.limits.find(id); found != station.limits.end())
      limits.push_back(&found->second);
  }
  return limits;
}

/// The request that writes this value, if it can be built without reading the instrument.
std::optional<drivers::Request> write_of(const Target& target, const std::string& value) {
  const drivers::RegisterImage image(*target.station.profile);
  const auto encoded = image.encode(target.point, value);
  return encoded ? image.write_request(target.point, encoded->words, drivers::Memory::ram) : std::nullopt;
}

/// Compares frames, not words: "open" is another command with `swap_valve_commands`.
bool choices_stay_within(const Target& sender, const Target& receiver, const Limit& limit) {
  auto choices = sender.point.kind == drivers::Point::Kind::flag
                     ? std::vector<std::string>{"false", "true"}
                     : drivers::RegisterImage(*sender.station.profile).scale(sender.point).choices;
  for (const Limit* own : limits_on(sender.station, sender.point)) choices = own->choices;
  return !choices.empty() && std::all_of(choices.begin(), choices.end(), [&](const std::string& sent) {
    const auto write = write_of(sender, sent);
    return write && std::any_of(limit.choices.begin(), limit.choices.end(), [&](const std::string& allowed) {
             return write_of(receiver, allowed) == write;
           });
  });
}

bool range_stays_within(const Target& sender, const Target& receiver, const drivers::Range& allowed) {
  const drivers::RegisterImage sender_image(*sender.station.profile);
  const drivers::RegisterImage receiver_image(*receiver.station.profile);
  const drivers::Scale scale = sender_image.scale(sender.point);
  const drivers::Scale receiver_scale = receiver_image.scale(receiver.point);
  // The same digits must mean the same number, and be laid out in the same way.
  if (!scale.step || scale.step != receiver_scale.step || !scale.range) return false;
  drivers::Range sent = *scale.range;
  for (const Limit* own : limits_on(sender.station, sender.point)) {
    if (own->range) sent = {std::max(sent.low, own->range->low), std::min(sent.high, own->range->high)};
  }
  const auto arrives_within = [&](const Decimal& end) {
    const auto write = write_of(sender, end.text());
    return allowed.contains(end) && write && write == write_of(receiver, end.text());
  };
  return arrives_within(sent.low) && arrives_within(sent.high);
}

/// Why the receiver forbids the write, worded to follow its name in a message; nothing if it allows it.
std::optional<std::string> conflict(const Target& sender, const Target& receiver) {
  const std::string name = in_quotes(receiver.point.name);
  if (!receiver.station.may_write(receiver.point)) return fmt::format("where {} is not writable", name);
  for (const Limit* limit : limits_on(receiver.station, receiver.point)) {
    if (limit->range ? !range_stays_within(sender, receiver, *limit->range)
                     : !choices_stay_within(sender, receiver, *limit)) {
      return fmt::format("whose limits on {} it could pass; limit the broadcast as tightly{}", name,
                         limit->range ? ", and give both stations the same decimals" : "");
    }
  }
  for (const drivers::PointId preset : receiver.point.selects) {
    if (!limits_on(receiver.station, receiver.station.profile->points[preset]).empty()) {
      return fmt::format("where {} could select a value beyond its limits", name);
    }
  }
  return std::nullopt;
}

/// The writable points of a profile, by the registers that they write.
using PointsByRegister = std::multimap<drivers::Location, const drivers::Point*>;

PointsByRegister writable_points_of(const drivers::Profile& profile) {
  PointsByRegister writers;
  for (const drivers::Point& point : profile.points) {
    if (!point.writable) continue;
    for (const drivers::Location location : written_registers(profile, point))
      writers.emplace(location, &point);
  }
  return writers;
}

std::optional<std::string> conflict(const Target& sender, const StationConfig& receiver,
                                    const PointsByRegister& writers) {
  // Points that share a register, as its bits do, are written one at a time.
  if (sender.station.profile == receiver.profile) return conflict(sender, {receiver, sender.point});
  for (const drivers::Location location : written_registers(*sender.station.profile, sender.point)) {
    const auto [first, last] = writers.equal_range(location);
    if (first == last && !receiver.all_writable)
      return "which would take it for a register that is not among its writable points";
    for (auto writer = first; writer != last; ++writer) {
      if (auto reason = conflict(sender, {receiver, *writer->second})) return reason;
    }
  }
  return std::nullopt;
}

void check_broadcast(const StationEntry& entry, const StationConfig& receiver,
                     const PointsByRegister& writers) {
  const StationConfig& sender = entry.config;
  for (const drivers::Point& point : sender.profile->points) {
    if (!sender.may_write(point) || !can_broadcast(*sender.profile, point)) continue;
    if (const auto reason = conflict({sender, point}, receiver, writers)) {
      entry.field.problems().error(entry.writable.node().position(), "station " + in_quotes(sender.name),
                                   fmt::format("a broadcast of {} also reaches station {}, {}",
                                               in_quotes(point.name), in_quotes(receiver.name), *reason));
      return;
    }
  }
}

}  // namespace

bool can_broadcast(const drivers::Profile& profile, const drivers::Point& point) {
  // Nothing answers a broadcast, so the write must not depend on anything read before it.
  const std::vector<drivers::Word> words(point.layout.count);
  const auto write = drivers::RegisterImage(profile).write_request(point, words, drivers::Memory::ram);
  return write && point.write_depends_on.empty() && point.before_write.empty() &&
         profile.protocol->can_broadcast(write->first);
}

void check_broadcasts(std::span<const StationEntry> stations) {
  std::map<const drivers::Profile*, PointsByRegister> writers;
  for (const StationEntry& sender : stations) {
    if (!sender.config.address.is_broadcast()) continue;
    const std::string& family = sender.config.profile->protocol->traits().family;
    for (const StationEntry& receiver : stations) {
      const drivers::Profile& profile = *receiver.config.profile;
      if (receiver.config.address.is_broadcast() || profile.protocol->traits().family != family) continue;
      if (receiver.config.speed.baud != sender.config.speed.baud) continue;
      if (!writers.contains(&profile)) writers[&profile] = writable_points_of(profile);
      check_broadcast(sender, receiver.config, writers[&profile]);
    }
  }
}

}  // namespace multidrop::config
