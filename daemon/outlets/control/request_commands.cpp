#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "daemon/outlets/control/tool_request.h"
#include "daemon/station/commands/permission.h"

namespace multidrop::control {
namespace {

using Commands = std::expected<std::vector<station::Command>, Response>;

Commands usage_error(std::string error) {
  return std::unexpected(final_response(ToolStatus::bad_input, std::move(error)));
}

/// Decimal, or hexadecimal after 0x.
std::optional<drivers::Word> parse_word(std::string_view text) {
  const bool negative = text.starts_with('-');
  const auto digits = upper_case(text.substr(negative ? 1 : 0));
  const auto magnitude = digits.starts_with("0X") ? parse_number(digits.substr(2), 16) : parse_number(digits);
  if (!magnitude) return std::nullopt;
  return negative ? -*magnitude : *magnitude;
}

Commands raw_command(const ToolRequest& tool_request, const config::StationConfig& station,
                     drivers::Request request) {
  const drivers::Profile& profile = *station.profile;
  if (auto fault = profile.validate(request); !fault.empty()) return usage_error(std::move(fault));
  if (station.address.is_broadcast()) {
    const auto frame = profile.protocol->make_codec(station.address, station.options)->begin(request);
    if (frame.bytes.empty() || request.kind == drivers::Request::Kind::read)
      return usage_error("this cannot be broadcast");
  }
  return std::vector{station::Command{.operation = station::Operation::raw,
                                      .request = std::move(request),
                                      .expires = tool_request.expires,
                                      .commissioning = tool_request.commissioning,
                                      .from_tool = true}};
}

Commands register_command(const ToolRequest& tool_request, const config::StationConfig& station) {
  const drivers::Protocol& protocol = *station.profile->protocol;
  const auto first = protocol.locate(tool_request.first_register, tool_request.table);
  if (!first) {
    return usage_error(fmt::format(
        "{} has no register {}{}", protocol.traits().name, in_quotes(tool_request.first_register),
        tool_request.table.empty() ? "" : " in the table or channel " + in_quotes(tool_request.table)));
  }
  if (tool_request.verb == ToolRequest::Verb::read) {
    if (!tool_request.words.empty() || tool_request.all_points)
      return usage_error("give points or --register, not both");
    return raw_command(tool_request, station, {.first = *first, .count = tool_request.count});
  }
  if (tool_request.words.empty()) return usage_error("give a value for each register");
  if (tool_request.persist) return usage_error("--memory is for points; a register is written where you say");
  if (tool_request.ramp) return usage_error("--ramp is for points, not for registers");
  std::vector<drivers::Word> words;
  for (const auto& text : tool_request.words) {
    const auto word = parse_word(text);
    if (!word) {
      return usage_error(fmt::format("{} is not a value for a register, such as 500, -1 or 0x1F4{}",
                                     in_quotes(text), full_width_hint(text)));
    }
    words.push_back(*word);
  }
  return raw_command(tool_request, station, station.profile->write_request(*first, std::move(words)));
}

Commands read_commands(const ToolRequest& tool_request, const config::StationConfig& station) {
  if (tool_request.all_points && !tool_request.words.empty())
    return usage_error("give points or --all, not both");
  auto names = tool_request.words;
  for (const drivers::Point& point : station.profile->points) {
    if (point.role == drivers::Point::Role::alarm || !point.readable || point.computed) continue;
    const bool live = std::ranges::find(station.points, point.id) != station.points.end();
    if (tool_request.all_points || (live && tool_request.words.empty())) names.push_back(point.name);
  }
  if (names.empty()) return usage_error("name a point, or give --register");
  std::vector<station::Command> commands;
  commands.reserve(names.size());
  for (auto& name : names)
    commands.push_back({.operation = station::Operation::get, .point = std::move(name)});
  return commands;
}

Commands write_command(const ToolRequest& tool_request, const config::StationConfig& station) {
  const drivers::Point* point =
      tool_request.words.empty() ? nullptr : station.profile->find(tool_request.words[0]);
  const bool bare_action =
      tool_request.words.size() == 1 && point != nullptr && point->kind == drivers::Point::Kind::action;
  if (tool_request.words.size() != 2 && !bare_action) return usage_error("give one point and its value");

  return std::vector{station::Command{.point = tool_request.words[0],
                                      .value = bare_action ? "true" : tool_request.words[1],
                                      .persist = tool_request.persist,
                                      .expires = tool_request.expires,
                                      .ramp = tool_request.ramp,
                                      .commissioning = tool_request.commissioning,
                                      .from_tool = true}};
}

Commands commands_asked_for(const ToolRequest& tool_request, const config::StationConfig& station) {
  if (tool_request.verb == ToolRequest::Verb::send) {
    std::string text;
    for (const auto& word : tool_request.words) text += (text.empty() ? "" : " ") + word;
    if (text.empty()) return usage_error("give a command; \"multidrop send --help\" has examples");
    return raw_command(tool_request, station, {.kind = drivers::Request::Kind::raw, .text = std::move(text)});
  }
  if (!tool_request.first_register.empty()) return register_command(tool_request, station);
  if (!tool_request.table.empty() || tool_request.count != 1)
    return usage_error("--table and --count go with --register");
  if (station.profile->points.empty())
    return usage_error("points need --model or --profile; or give --register");
  return tool_request.verb == ToolRequest::Verb::read ? read_commands(tool_request, station)
                                                      : write_command(tool_request, station);
}

}  // namespace

Commands commands_for(const ToolRequest& tool_request, const config::StationConfig& station) {
  auto asked = commands_asked_for(tool_request, station);
  if (!asked) return asked;
  for (const station::Command& command : *asked) {
    if (auto error = station::check_permission(station, command, station.profile->find(command.point))) {
      return std::unexpected(failure_response(tool_request, {.operation = command.operation,
                                                             .point = command.point,
                                                             .status = station::Status::rejected,
                                                             .error = std::move(*error)}));
    }
  }
  return asked;
}

}  // namespace multidrop::control
