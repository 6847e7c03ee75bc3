#include "daemon/control/errand_report.h"

#include <fmt/core.h>

#include "daemon/bus/frame_text.h"
#include "drivers/protocols/framing.h"
#include "drivers/text.h"

namespace multidrop::errand_report {
namespace {

/// The name of the register `offset` past the errand's first, counting in whichever base the protocol does.
std::string register_name(const Errand& errand, int offset, const Protocol& protocol) {
  const std::string& first = errand.first_register;
  if (offset == 0) return first;
  Location wanted = protocol.locate(first, errand.table).value_or(Location{});
  wanted.number = static_cast<std::uint16_t>(wanted.number + offset);
  for (const int base : {10, 16}) {
    const auto stem = upper_case(first).find_last_not_of(hex_digits.substr(0, base)) + 1;
    const auto width = first.size() - stem;
    const int number = parse_number(upper_case(first.substr(stem)), base).value_or(0) + offset;
    auto name = first.substr(0, stem) +
                (base == 10 ? fmt::format("{:0{}}", number, width) : fmt::format("{:0{}X}", number, width));
    if (protocol.locate(name, errand.table) == wanted) return name;
  }
  return fmt::format("{}+{}", first, offset);
}

/// The wire does not say whether sixteen bits are signed, so both readings are shown where they differ.
std::string register_row(std::string_view name, Word word) {
  auto text = fmt::format("{:<7} {:>6}  0x{:04X}", name, word, word & 0xFFFF);
  if (word >= 0x8000) text += fmt::format("  (signed: {})", word - 0x10000);
  return text;
}

/// Where the station's own words for it are those of MQTT and the config.
std::string in_terms_of_flags(const Result& result) {
  const auto& [reason, error] = result.objection;
  if (reason == "stopping") return "interrupted by a stop or a reload";
  if (reason == "no_such_memory") return result.point + " does not have that memory; leave --memory out";
  if (reason == "local_control" && error.find("take_control") != std::string::npos) {
    return error + " (with --port, --take-control)";
  }
  return error;
}

}  // namespace

std::string row(std::string_view name, std::size_t width, std::string_view text) {
  return fmt::format("{:<{}}  {}", name, width, text);
}

std::string value_in(const Result& result, const StationView& station) {
  const Point* point = station.profile().find(result.point);
  if (point == nullptr) return {};
  if (result.status == Status::sent) {
    return point->commissioning ? "sent; from now on, reach the instrument with its new setting"
                                : "sent; there is nothing to read back";
  }
  if (!result.reading) return {};
  if (!result.reading->good()) return fmt::format("null ({})", name_of(result.reading->quality));
  const std::string unit = station.scale(*point).unit;
  return printable(to_text(result.reading->value) + (unit.empty() ? "" : " " + unit)) +
         (result.persisted ? " (in EEPROM)" : "");
}

std::string alarms_in(const Alarms& alarms) {
  std::string active;
  for (const auto& alarm : alarms.active) active += (active.empty() ? "" : ", ") + alarm;
  return active.empty() ? "none" : active;
}

std::vector<std::string> raw_lines(const Errand& errand, const Result& result, const Protocol& protocol) {
  std::vector<std::string> lines;
  if (errand.verb == Errand::Verb::send) {
    if (!result.bytes_sent.empty()) lines.push_back("> " + printable_frame(result.bytes_sent));
    if (!result.bytes_received.empty()) lines.push_back("< " + printable_frame(result.bytes_received));
    if (!result.reply.text.empty()) lines.push_back(printable(result.reply.text));
  }
  int offset = 0;
  for (const Word word : result.reply.words) {
    lines.push_back(register_row(register_name(errand, offset++, protocol), word));
  }
  if (result.status == Status::sent) lines.emplace_back("sent; no reply is due");
  if (result.status == Status::ok && errand.verb == Errand::Verb::write) {
    lines.emplace_back("acknowledged; not read back");
  }
  return lines;
}

Note failure(const Errand& errand, const Result& result) {
  const std::string& reason = result.objection.reason;
  const bool misuse = reason == "unknown_point" || reason == "bad_payload" || reason == "not_readable";
  std::string error = in_terms_of_flags(result);
  if (misuse) return ended(Ending::bad_input, std::move(error));
  if (reason == "no_reply" && result.operation == Operation::raw) {
    error += "; check the address, protocol, speed and format";
  }
  // The status says what became of a change, and a read makes none.
  if (errand.verb != Errand::Verb::read) error = fmt::format("{}: {}", name_of(result.status), error);
  return ended(Ending::failed, std::move(error));
}

}  // namespace multidrop::errand_report
