#include "tools/doctor/judging/silence.h"

#include <fmt/format.h>

#include "tools/doctor/gathering/search_plan.h"
#include "tools/doctor/judging/identity.h"
#include "tools/doctor/judging/phrases.h"

namespace multidrop::doctor {
namespace {

/// The config keys that would reach what was found, each as `key: value`.
std::vector<std::string> keys_to_change(const config::PortConfig& port, const config::StationConfig& station,
                                        const scan::FoundStation& found) {
  const scan::Pass& pass = found.pass;
  std::vector<std::string> keys;
  const auto add = [&](std::string_view key, const auto& value) {
    keys.push_back(fmt::format(R"("{}: {}")", key, value));
  };
  if (pass.speed.is_serial() && pass.speed.baud != port.speed.baud) add("baud", pass.speed.baud);
  if (pass.speed.is_serial() && pass.speed.format != port.speed.format)
    add("format", pass.speed.format.text());
  if (is_another_model(station, found.identity)) add("model", found.identity.model);
  if (pass.protocol != station.profile->protocol) add("protocol", pass.protocol->traits().name);
  for (const drivers::ProtocolOption& option : pass.protocol->traits().options) {
    const std::string value = option_value(pass.options, option);
    if (value != option_value(station.options, option)) add(option.name, value);
  }
  if (found.address != station.address.number) add("address", found.address);
  return keys;
}

Finding judge_find(const config::PortConfig& port, const config::StationConfig& station,
                   const scan::FoundStation& found, bool neighbours_answer) {
  const std::string keys = list_of(keys_to_change(port, station, found));
  // Nothing shows that an instrument at another address is the one that the config means.
  if (found.address != station.address.number) {
    return {Level::problem, "other_address",
            fmt::format("no reply at address {}, but an instrument that no station has answers at address {}",
                        station.address.number, found.address),
            fmt::format("if that is the one, set {}, or give the instrument address {}", keys,
                        station.address.number)};
  }
  const bool others_need_bus_speed = neighbours_answer && found.pass.speed != port.speed;
  return {
      Level::problem, "other_settings", "no reply as configured, but it answers with " + keys,
      others_need_bus_speed
          ? fmt::format("set {} for this station, or set the instrument to {}", keys, port.speed.text())
          : fmt::format("set {} for this station or its bus, or change the instrument to match it", keys)};
}

std::string what_was_tried(const StationEvidence& evidence) {
  if (evidence.daemon)
    return "; other speeds, formats, protocols and addresses cannot be tried while the daemon holds the port";
  if (!evidence.search) return "; no other settings were tried";
  return fmt::format(", nor with {} or at {} address{}{}",
                     count_of(evidence.search->settings_tried, "other setting"),
                     evidence.search->addresses_tried, evidence.search->addresses_tried == 1 ? "" : "es",
                     evidence.search->complete ? "" : ", before the time for the search ran out");
}

std::string advice_on_silence(const config::PortConfig& port, const StationEvidence& evidence,
                              bool neighbours_answer) {
  std::string advice = "check its power, that it has an address, and that A and B are not swapped";
  if (!port.speed.is_serial()) {
    advice =
        R"(check its unit id, and that "timeout" is longer than any gateway on the way waits for a unit)";
    if (!neighbours_answer)
      advice +=
          R"(, and that the server has room for another client; a serial device server needs "protocol: modbus-rtu")";
  } else if (!neighbours_answer && port.is_device_server()) {
    advice = fmt::format(
        "put the device server in raw TCP mode at the instrument's speed and format ({} {} in the config); "
        "{}",
        port.speed.baud, port.speed.format.text(), advice);
  } else if (!neighbours_answer) {
    advice += ", and that the config names the right adapter";
  }
  if (evidence.daemon) return advice + "; then stop the daemon and run doctor again, so that it can search";
  return advice + "; \"multidrop scan\" tries every setting";
}

}  // namespace

Finding judge_silence(const config::PortConfig& port, const config::StationConfig& station,
                      const StationEvidence& evidence, bool neighbours_answer) {
  if (evidence.search && evidence.search->found)
    return judge_find(port, station, *evidence.search->found, neighbours_answer);
  const ReadResult& contact = evidence.contact;
  if (contact.refusal && contact.refusal->kind == drivers::Refusal::Kind::unreachable) {
    std::string advice = "check the address, and the line between that gateway and the instrument";
    if (contact.reply_time > station.timeout)
      advice += R"(; set "timeout" above the time that the gateway takes to say so)";
    return {Level::problem, "unreachable", "a gateway answers in its place: " + contact.refusal->text,
            advice};
  }
  if (contact.kind != ReadResult::Kind::silent) {
    return {Level::problem, "damaged_replies",
            contact.refusal ? "it takes each request for damaged: " + contact.refusal->text
                            : "its replies are damaged",
            !port.speed.is_serial()
                ? "check that this port speaks Modbus TCP, and that its replies repeat the unit id"
                : fmt::format(
                      "look for a second instrument at address {}, a wrong parity, swapped wires or noise",
                      station.address.number)};
  }
  return {Level::problem, "no_reply", "no reply" + what_was_tried(evidence),
          advice_on_silence(port, evidence, neighbours_answer)};
}

}  // namespace multidrop::doctor
