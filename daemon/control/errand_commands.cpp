#include <fmt/core.h>

#include <algorithm>

#include "daemon/control/errand.h"
#include "daemon/control/errand_report.h"
#include "daemon/station/permission.h"
#include "drivers/profile_library.h"
#include "drivers/protocols/framing.h"
#include "drivers/text.h"

namespace multidrop {
namespace {

using Commands = std::variant<std::vector<Command>, Note>;

Note misuse(std::string error) { return ended(Ending::bad_input, std::move(error)); }

Note needs_consent(std::string_view why) {
  return misuse(fmt::format("{}; add --commissioning if you mean to", why));
}

Note needs_consent(const Point& point) {
  return needs_consent(fmt::format("writing {} changes how the instrument is reached", point.name));
}

/// Decimal, or hexadecimal after 0x.
std::optional<Word> parse_word(std::string_view text) {
  const bool negative = text.starts_with('-');
  const auto digits = upper_case(text.substr(negative ? 1 : 0));
  const auto magnitude = digits.starts_with("0X") ? parse_number(digits.substr(2), 16) : parse_number(digits);
  if (!magnitude) return std::nullopt;
  return negative ? -*magnitude : *magnitude;
}

bool lies_at(const Profile& profile, const Point& point, Location written) {
  const auto first = point.layout.write_at ? point.layout.write_at : point.layout.read_at;
  if (!first || first->table != written.table) return false;
  const auto covers = [&](int offset) { return offset >= 0 && offset < point.layout.count; };
  const int offset = written.number - first->number;
  return covers(offset) || covers(offset - profile.eeprom_offset);
}

Note needs_consent_because(std::string_view doubt) {
  return needs_consent(
      fmt::format("{}, so this could change the instrument's address, speed or framing", doubt));
}

/// Why a raw request might change the instrument's address, speed or framing, if it might.
std::optional<Note> risk_in(const Profile& profile, const Request& request) {
  if (request.kind == Request::Kind::read) return std::nullopt;
  const auto effect = request.kind == Request::Kind::raw ? profile.protocol->inspect(request.text)
                                                         : writes_to(request.first, request.count);
  if (!effect.may_change) return std::nullopt;
  if (!effect.understood) return needs_consent_because("the command is not a known one");
  if (profile.points.empty()) return needs_consent_because("no model is given");

  // A built-in profile has every register of its model. A user's may leave out just those that matter here.
  const bool is_complete = std::ranges::count(built_in_models(), profile.model) != 0;
  for (const Location written : effect.written) {
    bool listed = false;
    for (const Point& point : profile.points) {
      if (!lies_at(profile, point, written)) continue;
      if (point.commissioning) return needs_consent(point);
      listed = true;
    }
    if (!listed && !is_complete) return needs_consent_because("the profile does not list the register");
  }
  return std::nullopt;
}

Commands raw_command(const Errand& errand, const StationSettings& station, Request request) {
  const Profile& profile = *station.profile;
  if (auto fault = profile.protocol->fault_in(request); !fault.empty()) return misuse(std::move(fault));
  if (station.address.is_broadcast()) {
    const auto frame = profile.protocol->make_codec(station.address, station.options)->begin(request);
    if (frame.bytes.empty() || request.kind == Request::Kind::read) return misuse("this cannot be broadcast");
  }
  return std::vector{
      Command{.operation = Operation::raw, .request = std::move(request), .expires = errand.expires}};
}

Commands register_command(const Errand& errand, const StationSettings& station) {
  const Protocol& protocol = *station.profile->protocol;
  const auto first = protocol.locate(errand.first_register, errand.table);
  if (!first) {
    return misuse(
        fmt::format("{} has no register {}{}", protocol.traits().name, in_quotes(errand.first_register),
                    errand.table.empty() ? "" : " in the table or channel " + in_quotes(errand.table)));
  }
  if (errand.verb == Errand::Verb::read) {
    if (!errand.words.empty() || errand.all_points) return misuse("give points or --register, not both");
    return raw_command(errand, station, {.first = *first, .count = errand.count});
  }
  if (errand.words.empty()) return misuse("give a value for each register");
  if (errand.persist) return misuse("--memory is for points; a register is written where you say");
  Request request{
      .kind = Request::Kind::write, .first = *first, .count = static_cast<int>(errand.words.size())};
  for (const auto& text : errand.words) {
    const auto word = parse_word(text);
    if (!word) return misuse(in_quotes(text) + " is not a value for a register, such as 500, -1 or 0x1F4");
    request.words.push_back(*word);
  }
  return raw_command(errand, station, std::move(request));
}

Commands read_commands(const Errand& errand, const StationSettings& station) {
  if (errand.all_points && !errand.words.empty()) return misuse("give points or --all, not both");
  auto names = errand.words;
  for (const Point& point : station.profile->points) {
    if (point.role == Point::Role::alarm || !point.readable || point.computed) continue;
    const bool live = std::ranges::find(station.points, point.id) != station.points.end();
    if (errand.all_points || (live && errand.words.empty())) names.push_back(point.name);
  }
  if (names.empty()) return misuse("name a point, or give --register");
  std::vector<Command> commands;
  commands.reserve(names.size());
  for (auto& name : names) commands.push_back({.operation = Operation::get, .point = std::move(name)});
  return commands;
}

Commands write_command(const Errand& errand, const StationSettings& station) {
  const Point* point = errand.words.empty() ? nullptr : station.profile->find(errand.words[0]);
  const bool bare_action = errand.words.size() == 1 && point != nullptr && point->kind == Point::Kind::action;
  if (errand.words.size() != 2 && !bare_action) return misuse("give one point and its value");
  const bool needs_flag = point != nullptr && point->commissioning && station.may_write(*point);
  if (needs_flag && !errand.commissioning) return needs_consent(*point);
  return std::vector{Command{.point = errand.words[0],
                             .value = bare_action ? "true" : errand.words[1],
                             .persist = errand.persist,
                             .expires = errand.expires,
                             .commissioning = errand.commissioning}};
}

Commands commands_asked_for(const Errand& errand, const StationSettings& station) {
  if (errand.verb == Errand::Verb::send) {
    std::string text;
    for (const auto& word : errand.words) text += (text.empty() ? "" : " ") + word;
    if (text.empty()) return misuse("give a command; \"multidrop send --help\" has examples");
    return raw_command(errand, station, {.kind = Request::Kind::raw, .text = std::move(text)});
  }
  if (!errand.first_register.empty()) return register_command(errand, station);
  if (!errand.table.empty() || errand.count != 1) return misuse("--table and --count go with --register");
  if (station.profile->points.empty()) return misuse("points need --model or --profile; or give --register");
  return errand.verb == Errand::Verb::read ? read_commands(errand, station) : write_command(errand, station);
}

std::optional<Note> objection_to(const Command& command, const Errand& errand,
                                 const StationSettings& station) {
  if (auto objection = forbid(station, command, station.profile->find(command.point))) {
    return errand_report::failure(errand, {.operation = command.operation,
                                           .point = command.point,
                                           .status = Status::rejected,
                                           .objection = std::move(*objection)});
  }
  if (command.operation != Operation::raw || errand.commissioning) return std::nullopt;
  return risk_in(*station.profile, command.request);
}

}  // namespace

Commands commands_for(const Errand& errand, const StationSettings& station) {
  auto asked = commands_asked_for(errand, station);
  if (const auto* commands = std::get_if<std::vector<Command>>(&asked)) {
    for (const Command& command : *commands) {
      if (auto note = objection_to(command, errand, station)) return std::move(*note);
    }
  }
  return asked;
}

}  // namespace multidrop
