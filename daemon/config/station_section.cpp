#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/config/sections.h"
#include "daemon/config/station_keys.h"

namespace multidrop::config {
namespace {

using yaml::duration_text;

void read_schedule(StationKeys& keys, StationConfig& station) {
  constexpr Duration max_duration = 24h * 31;
  station.poll = read_duration(keys.get("poll"), 0s, max_duration).value_or(station.poll);
  station.scaling_poll = read_duration(keys.get("scaling_poll"), 0s, max_duration);
  station.heartbeat = read_duration(keys.get("heartbeat"), 1ms, max_duration).value_or(station.heartbeat);
  station.publish_always = keys.get("publish").choice({"change", "always"}) == "always";
  // Tools that rewrite YAML turn a bare "off" into "false".
  if (const StationValue period = keys.get("settings_poll"); period.is("off") || period.is("false")) {
    station.settings_poll.reset();
  } else if (const auto given = read_duration(period, 0s, max_duration)) {
    if (*given == 0s) period.error("give a period, or \"off\" to read no settings");
    station.settings_poll = given;
  }
}

void read_write_policy(StationKeys& keys, StationConfig& station) {
  station.take_control = keys.get("take_control").boolean().value_or(false);
  station.eeprom_guard = keys.get("eeprom_guard").boolean().value_or(true);
  station.settle = read_duration(keys.get("settle"), 0s, 60s)
                       .value_or(station.profile ? station.profile->settle : station.settle);
  const auto memory = keys.get("memory").choice({"auto", "ram", "eeprom"}).value_or("auto");
  if (memory != "auto") station.memory = memory == "ram" ? drivers::Memory::ram : drivers::Memory::eeprom;
}

void read_timeout(StationKeys& keys, StationConfig& station) {
  const StationValue timeout = keys.get("timeout");
  const StationValue retries = keys.get("retries");
  const auto given_timeout = read_duration(timeout, 1ms, 60s);
  const auto given_retries = retries.integer(0, 10);
  if (!station.profile) return;
  const drivers::Profile& profile = *station.profile;
  station.timeout = given_timeout.value_or(profile.timeout);
  station.retries = given_retries.value_or(profile.retries);
  if (station.timeout < profile.timeout) {
    timeout.warning(fmt::format("{} is less than the {} that {} may take to answer",
                                duration_text(station.timeout), duration_text(profile.timeout),
                                profile.model));
  }
  if (station.retries < profile.retries) {
    retries.warning(fmt::format("{} is fewer than the {} advised for {}", station.retries, profile.retries,
                                profile.model));
  }
}

std::optional<std::string> address_error(const drivers::Address& address, const drivers::Profile& profile) {
  const drivers::ProtocolTraits& traits = profile.protocol->traits();
  if (address.kind == drivers::Address::Kind::all && !traits.has_broadcast) {
    return fmt::format("the protocol {} has no broadcast", traits.name);
  }
  if (address.kind == drivers::Address::Kind::group && !traits.has_groups) {
    return fmt::format("the protocol {} has no groups", traits.name);
  }
  const int min_address = profile.min_address;
  const int max_address = profile.max_address;
  if (address.is_broadcast() || (address.number >= min_address && address.number <= max_address))
    return std::nullopt;
  return fmt::format("{} takes addresses from {} to {}, not {}{}", profile.model, min_address, max_address,
                     address.number,
                     address.number == 0 && traits.has_broadcast ? "; to broadcast, write \"all\"" : "");
}

std::optional<drivers::Address> read_address(const Field& field, const drivers::Profile* profile) {
  const auto text = field.text();
  if (!text) return std::nullopt;
  const auto address = drivers::Address::parse(*text);
  if (!address) {
    field.error(in_quotes(*text) +
                " is not an address; write it in decimal, as the instrument's panel shows it");
  } else if (const auto error = profile != nullptr ? address_error(*address, *profile) : std::nullopt) {
    field.error(*error);
    return std::nullopt;
  }
  return address;
}

drivers::ProtocolOptions read_protocol_options(StationKeys& keys, const drivers::ProtocolTraits& traits) {
  drivers::ProtocolOptions options;
  for (const drivers::ProtocolOption& option : traits.options) {
    options[option.name] = keys.get(option.name).choice(option.choices).value_or(option.choices.front());
    keys.inherited(option.name).mark_applied();
  }
  for (const auto& name : protocol_option_names()) {
    if (const StationValue foreign = keys.get(name); foreign && !options.contains(name)) {
      foreign.report_not_applicable(fmt::format("the protocol {} has no such setting", traits.name));
    }
  }
  return options;
}

void warn_of_ineffective_keys(StationKeys& keys, const StationConfig& station) {
  const auto& points = station.profile->points;
  const bool memory_is_chosen = std::any_of(points.begin(), points.end(), [](const drivers::Point& point) {
    return point.storage == drivers::Storage::by_address || point.storage == drivers::Storage::by_mode;
  });
  if (station.memory && !memory_is_chosen && keys.own("memory")) {
    keys.own("memory").warning(station.profile->model + " offers no choice of memory, so this has no effect");
  }
  if (!station.address.is_broadcast()) {
    if (station.profile->scaling.empty() && keys.own("scaling_poll"))
      keys.own("scaling_poll").warning("no scaling is read from this instrument, so this has no effect");
    return;
  }
  for (const auto* key : {"poll", "point_poll", "settings_poll", "scaling_poll", "points", "publish",
                          "deadband", "heartbeat", "settle"}) {
    if (const StationValue ineffective = keys.own(key))
      ineffective.warning("a broadcast address is never read, so this has no effect");
  }
  if (!keys.get("writable")) keys.own("writable").warning("without it, a broadcast address can do nothing");
}

}  // namespace

std::optional<Duration> read_duration(const Field& field, Duration min_duration, Duration max_duration) {
  const auto duration = field.duration();
  if (!duration || (*duration >= min_duration && *duration <= max_duration)) return duration;
  field.error(fmt::format("{} is not between {} and {}", duration_text(*duration),
                          duration_text(min_duration), duration_text(max_duration)));
  return std::nullopt;
}

std::optional<StationEntry> read_station(const Field& field, Defaults& defaults, LoadContext& load) {
  StationKeys keys(field, defaults);
  StationConfig station;
  read_profile(keys, station, load);
  read_schedule(keys, station);
  read_write_policy(keys, station);
  read_timeout(keys, station);
  const StationValue gap = keys.get("gap");
  const auto given_gap = read_duration(gap, 0s, 10s);

  const StationValue address = keys.get("address");
  if (!address && !field.is_scalar() && !field.is_list()) address.error("it is missing");
  const auto usable_address = read_address(address, station.profile.get());
  if (!station.profile) return std::nullopt;
  station.address = usable_address.value_or(drivers::Address{});
  station.options = read_protocol_options(keys, station.profile->protocol->traits());
  read_point_keys(keys, station);
  read_fallback(keys, station);
  warn_of_ineffective_keys(keys, station);
  if (!usable_address) return std::nullopt;
  return StationEntry{std::move(station), field, address,          keys.get("writable"),
                      given_gap,          gap,   keys.get("baud"), keys.get("format")};
}

}  // namespace multidrop::config
