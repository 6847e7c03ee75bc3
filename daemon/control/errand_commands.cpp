#include <fmt/core.h>

#include <algorithm>

#include "daemon/control/errand.h"
#include "drivers/protocols/framing.h"

namespace multidrop {
namespace {

using Commands = std::variant<std::vector<Command>, Objection>;

Objection misuse(std::string error) { return {"bad_payload", std::move(error)}; }

Objection needs_consent(std::string_view why) {
  return misuse(fmt::format("{}; add --commissioning if you mean to", why));
}

Objection needs_consent(const Point& point) {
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

/// Why a raw request might change the instrument's address, speed or framing, if it might.
std::optional<Objection> risk_in(const Profile& profile, const Request& request) {
  if (request.kind == Request::Kind::read) return std::nullopt;
  const auto effect = request.kind == Request::Kind::raw ? profile.protocol->inspect(request.text)
                                                         : writes_to(request.first, request.count);
  if (!effect.may_change) return std::nullopt;
  if (!effect.understood || profile.points.empty()) {
    return needs_consent(
        fmt::format("{}, so this could change the instrument's address, speed or framing",
                    effect.understood ? "no model is given" : "the command is not a known one"));
  }
  for (const Point& point : profile.points) {
    const auto hits = [&](Location written) { return lies_at(profile, point, written); };
    if (point.commissioning && std::ranges::any_of(effect.written, hits)) return needs_consent(point);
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
  if (auto risk = errand.commissioning ? std::nullopt : risk_in(profile, request)) return *risk;
  return std::vector{
      Command{.operation = Operation::raw, .request = std::move(request), .expires = errand.expires}};
}

Commands register_command(const Errand& errand, const StationSettings& station) {
  const Protocol& protocol = *station.profile->protocol;
  const auto first = protocol.locate(errand.first_register, errand.table);
  if (!first) {
    return misuse(fmt::format("{} has no register \"{}\"{}", protocol.traits().name, errand.first_register,
                              errand.table.empty() ? "" : fmt::format(" in table \"{}\"", errand.table)));
  }
  if (errand.verb == Errand::Verb::read) {
    if (!errand.words.empty() || errand.all_points) return misuse("give points or --register, not both");
    return raw_command(errand, station, {.first = *first, .count = errand.count});
  }
  if (errand.persist) return misuse("--memory is for points; a register is written where you say");
  Request request{
      .kind = Request::Kind::write, .first = *first, .count = static_cast<int>(errand.words.size())};
  for (const auto& text : errand.words) {
    const auto word = parse_word(text);
    if (!word)
      return misuse(fmt::format("\"{}\" is not a value for a register, such as 500, -1 or 0x1F4", text));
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
  if (point != nullptr && point->commissioning && !errand.commissioning) return needs_consent(*point);
  return std::vector{Command{.point = errand.words[0],
                             .value = bare_action ? "true" : errand.words[1],
                             .persist = errand.persist,
                             .expires = errand.expires,
                             .commissioning = errand.commissioning}};
}

}  // namespace

Commands commands_for(const Errand& errand, const StationSettings& station) {
  if (errand.verb == Errand::Verb::send) {
    std::string text;
    for (const auto& word : errand.words) text += (text.empty() ? "" : " ") + word;
    return raw_command(errand, station, {.kind = Request::Kind::raw, .text = std::move(text)});
  }
  if (!errand.first_register.empty()) return register_command(errand, station);
  if (!errand.table.empty() || errand.count != 1) return misuse("--table and --count go with --register");
  return errand.verb == Errand::Verb::read ? read_commands(errand, station) : write_command(errand, station);
}

}  // namespace multidrop
