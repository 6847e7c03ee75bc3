#include "daemon/station/permission.h"

#include <fmt/core.h>

#include <algorithm>

#include "drivers/text.h"

namespace multidrop {
namespace {

Objection unknown_point(const Profile& profile, const std::string& name) {
  std::vector<std::string> names;
  for (const Point& point : profile.points) {
    if (point.role != Point::Role::alarm) names.push_back(point.name);
  }
  return {"unknown_point",
          fmt::format(R"({} has no point "{}"{})", profile.model, name, did_you_mean(name, names))};
}

std::optional<Objection> forbid_raw(const StationSettings& settings, const Request& request) {
  const Protocol& protocol = *settings.profile->protocol;
  if (std::string fault = protocol.fault_in(request); !fault.empty()) return Objection{"bad_payload", fault};
  const bool may_change = request.kind == Request::Kind::raw ? protocol.inspect(request.text).may_change
                                                             : request.kind == Request::Kind::write;
  if (!may_change || (settings.all_writable && settings.limits.empty())) return std::nullopt;
  return Objection{"not_writable",
                   R"(a raw command that may change the instrument needs "writable: all" and no "limits")"};
}

std::optional<Objection> forbid_set(const StationSettings& settings, const Command& command,
                                    const Point& point) {
  if (!point.writable) return Objection{"not_writable", point.name + " is read-only"};
  if (point.commissioning && !command.commissioning) {
    return Objection{"not_writable",
                     point.name + " changes how the instrument is reached; see \"multidrop write --help\""};
  }
  if (!settings.may_write(point)) {
    return Objection{"not_writable", point.name + " is not in the station's \"writable\" list"};
  }
  if (command.persist == true && point.storage == Storage::ram) {
    return Objection{"no_such_memory", point.name + " cannot be kept in EEPROM; leave \"persist\" out"};
  }
  if (command.persist == false && point.storage == Storage::eeprom) {
    return Objection{"no_such_memory", point.name + " is always kept in EEPROM; leave \"persist\" out"};
  }
  return std::nullopt;
}

std::vector<std::pair<const Point*, const Limit*>> limits_on(const StationSettings& settings,
                                                             const Point& point) {
  std::vector<std::pair<const Point*, const Limit*>> found;
  for (const auto& [id, limit] : settings.limits) {
    if (id == point.id || id == point.becomes) found.emplace_back(&settings.profile->points[id], &limit);
  }
  return found;
}

bool allows(const Limit& limit, const std::string& choice) {
  return limit.choices.empty() || std::ranges::find(limit.choices, choice) != limit.choices.end();
}

}  // namespace

std::optional<Objection> forbid(const StationSettings& settings, const Command& command, const Point* point) {
  if (command.operation == Operation::raw) return forbid_raw(settings, command.request);
  if (point == nullptr) return unknown_point(*settings.profile, command.point);
  if (command.operation == Operation::set) return forbid_set(settings, command, *point);
  if (settings.address.is_broadcast()) return Objection{"not_readable", "nothing answers a broadcast"};
  if (!point->readable) return Objection{"not_readable", point->name + " is write-only"};
  return std::nullopt;
}

std::variant<Encoded, Objection> vet_value(const StationSettings& settings, const RegisterImage& image,
                                           const Point& point, std::string_view text) {
  auto vetted = image.encode(point, text);
  if (const auto* encoded = std::get_if<Encoded>(&vetted)) {
    if (auto objection = check_limits(settings, point, encoded->value)) return *objection;
  }
  return vetted;
}

std::optional<Objection> check_limits(const StationSettings& settings, const Point& point,
                                      const Value& value) {
  for (const auto& [owner, limit] : limits_on(settings, point)) {
    const auto* number = std::get_if<Decimal>(&value);
    if (number != nullptr && limit->range && !limit->range->contains(*number)) {
      return Objection{"out_of_range",
                       fmt::format("{} is outside the limits of {}, {} to {}", number->text(), owner->name,
                                   limit->range->low.text(), limit->range->high.text())};
    }
    if (!allows(*limit, to_text(value))) {
      return Objection{"out_of_range",
                       fmt::format("the limits of {} do not allow {}", owner->name, to_text(value))};
    }
  }
  return std::nullopt;
}

Scale narrowed(const StationSettings& settings, const Point& point, Scale scale) {
  for (const auto& entry : limits_on(settings, point)) {
    const Limit& limit = *entry.second;
    if (limit.range) {
      const Range own = scale.range.value_or(*limit.range);
      scale.range = Range{std::max(own.low, limit.range->low), std::min(own.high, limit.range->high)};
    }
    std::erase_if(scale.choices, [&](const std::string& choice) { return !allows(limit, choice); });
  }
  return scale;
}

Memory choose_memory(const StationSettings& settings, const Point& point, std::optional<bool> persist) {
  if (point.storage == Storage::ram) return Memory::ram;
  if (point.storage == Storage::eeprom) return Memory::eeprom;
  if (persist) return *persist ? Memory::eeprom : Memory::ram;
  return settings.memory.value_or(point.role == Point::Role::setting ? Memory::eeprom : Memory::ram);
}

}  // namespace multidrop
