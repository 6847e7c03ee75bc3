#include "simulator/plant/plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <span>

#include "base/text.h"
#include "simulator/plant/arguments.h"
#include "simulator/plant/modbus_server.h"
#include "simulator/plant/station_faults.h"
#include "simulator/wire_text.h"

namespace multidrop::sim {
namespace {

std::string checked_name(std::string_view name) {
  if (name.empty() || name.size() > 64 || name.starts_with('.') || name.contains('/') ||
      printable(name) != name) {
    throw_bad_argument(name, "a name");
  }
  return std::string(name);
}

int parse_baud(std::string_view text) {
  const int baud = parse_whole_number(text);
  if (baud < 300 || baud > 115'200) throw_bad_argument(text, "a speed from 300 to 115200");
  return baud;
}

Format parse_format(std::string_view text) {
  const auto format = Format::parse(text);
  if (!format) throw_bad_argument(text, "a format such as 8E1");
  return *format;
}

void set_option(StationSpec& station, std::string_view assignment) {
  const auto [key, value] = split_once(assignment, '=');
  if (key == "protocol") {
    // The instruments of a tcp line are behind a gateway.
    station.options.protocol = value == "modbus-tcp" ? "modbus-rtu" : value;
  } else if (key == "baud") {
    station.baud = parse_baud(value);
  } else if (key == "format") {
    station.format = parse_format(value);
  } else if (key == "bcc") {
    station.options.bcc = value;
  } else if (key == "control_code") {
    station.options.control_code = value;
  } else if (key == "without") {
    for (const auto option : split(value, "+")) station.options.without.emplace(option);
  } else if (key == "latency") {
    station.options.latency = parse_duration(value);
  } else if (key == "frozen") {
    station.options.frozen = value.empty() || parse_number(value) != 0;
  } else if (is_station_fault(assignment)) {
    station.faults.emplace_back(assignment);
  } else {
    station.panel.emplace_back(key, parse_number(value));
  }
}

void add_stations(LineSpec& line, std::string_view text) {
  const auto parts = split(text, ",");
  const auto [name, rest] = split_once(parts[0], '=');
  const auto [model, addresses] = split_once(rest, '@');
  if (model.empty() || addresses.empty()) throw_bad_argument(text, "NAME=MODEL@ADDRESS");
  StationSpec station{.model = std::string(model)};
  if (line.tcp_port) station.options = {.protocol = "modbus-rtu", .latency = Duration{}};
  for (const auto option : std::span(parts).subspan(1)) set_option(station, option);

  const auto [from, to] = split_once(addresses, '-');
  const int first = parse_whole_number(from);
  const int last = to.empty() ? first : parse_whole_number(to);
  if (first < 0 || last < first || last > 255)
    throw_bad_argument(addresses, "an address, or a range of them");
  for (station.address = first; station.address <= last; ++station.address) {
    station.name = checked_name(name) + (to.empty() ? "" : std::to_string(station.address));
    line.stations.push_back(station);
  }
}

/// Returns how many of the words say what kind of line it is.
std::size_t set_speed(LineSpec& line, std::span<const std::string_view> words) {
  if (const auto [kind, port] = split_once(words[0], ':'); kind == "tcp") {
    line.paced = false;
    line.tcp_port = port.empty() ? 0 : parse_whole_number(port);
    if (*line.tcp_port < 0 || *line.tcp_port > 65535) throw_bad_argument(port, "a TCP port");
    return 1;
  }
  line.speed = {parse_baud(words[0]), parse_format(words[1])};
  return 2;
}

std::string station_config(const StationSpec& station, const LineSpec& line) {
  if (station.make)
    return fmt::format("      {}: {{{}, address: {}}}\n", yaml_quoted(station.name), station.config_keys,
                       station.address);
  std::string keys = fmt::format("model: {}, address: {}", station.model, station.address);
  const auto panel = [&station](std::string_view name) { return station.build({})->get(name, {}); };
  if (station.model.starts_with("yokogawa")) {
    keys += ", protocol: " + (line.tcp_port ? "modbus-tcp" : station.options.protocol);
    if (station.model != "yokogawa-mvhk") keys += fmt::format(", decimals: {}", panel("decimals"));
  } else if (station.model == "shimaden-mr13") {
    keys += fmt::format(", bcc: {}, control_code: {}", station.options.bcc, station.options.control_code);
  } else if (station.model == "lintec-mc700") {
    keys += fmt::format(", full_scale: {}, unit: L/min", panel("full_scale"));
    if (panel("normally_open") != 0) keys += ", valve_type: normally-open";
  }
  if (station.baud) keys += fmt::format(", baud: {}", *station.baud);
  if (station.format) keys += ", format: " + yaml_quoted(station.format->text());
  return fmt::format("      {}: {{{}}}\n", yaml_quoted(station.name), keys);
}

}  // namespace

std::unique_ptr<Instrument> StationSpec::build(Instant now) const {
  auto instrument = make ? with_options(make(), options) : make_instrument(model, address, options);
  for (const auto& [key, value] : panel) instrument->set(key, value, now);
  for (const std::string& fault : faults) set_station_fault(*instrument, fault, now);
  return instrument;
}

LineSpec parse_line(std::string_view text) {
  const auto words = split_words(text);
  if (words.size() < 3 || (words.size() < 4 && !words[1].starts_with("tcp")))
    throw_bad_argument(text, "NAME BAUD FORMAT STATION..., or NAME tcp STATION...");
  LineSpec line{.name = checked_name(words[0])};
  const std::size_t speed_words = set_speed(line, std::span(words).subspan(1));
  for (const auto word : std::span(words).subspan(1 + speed_words)) {
    if (word.contains('@')) {
      add_stations(line, word);
    } else if (word == "unpaced") {
      line.paced = false;
    } else {
      set_fault(line.faults, word);
    }
  }
  if (line.stations.empty()) throw_bad_argument(text, "a line with a station, NAME=MODEL@ADDRESS");
  for (const StationSpec& station : line.stations) {
    if (line.tcp_port && has_own_model(station.model) &&
        (!station.model.starts_with("yokogawa") || station.options.protocol != "modbus-rtu"))
      throw_bad_argument(station.model, "a Modbus device here, as those of a tcp line must be");
  }
  return line;
}

std::vector<LineSpec> default_plant() {
  std::vector<LineSpec> lines{
      parse_line("gas 9600 8E1 argon=azbil-mpc@1,setpoint=12.5,flow=12.5 exhaust=azbil-cms@10,flow=31.2 "
                 "oxygen=azbil-cmf@11,flow=4.8"),
      parse_line("furnace 9600 7E1 kiln=shimaden-mr13@1,local=0,ch1_setpoint=650,ch1_pv=590,"
                 "ch2_setpoint=420,ch2_pv=400,ch3_setpoint=180,ch3_pv=180"),
      parse_line("dosing 9600 7N2 helium=lintec-mc700@0,setpoint=40,flow=40"),
      parse_line("pclink 9600 8E1 pressure=yokogawa-mvhk@1,pv=101.3 "
                 "bath=yokogawa-mvrk@2,protocol=pclink-sum,pv=37"),
      parse_line("ladder 9600 8E1 freezer=yokogawa-mvrk@3,protocol=ladder,pv=-18"),
      parse_line("ascii 9600 7E1 level=yokogawa-mvhk@4,protocol=modbus-ascii,pv=62.5"),
      parse_line("rtu 9600 8N2 flue=yokogawa-mvtk@5,protocol=modbus-rtu,pv=245,alarm1_setpoint=246"),
  };
  for (LineSpec& line : lines) {
    for (StationSpec& station : line.stations) station.panel.emplace_back("wander", 2);
  }
  return lines;
}

std::string buses_config(const std::vector<LineSpec>& lines, const std::filesystem::path& folder) {
  std::string text = "buses:\n";
  for (const LineSpec& line : lines) {
    text += fmt::format(
        "  {}:\n    port: {}\n", yaml_quoted(line.name),
        yaml_quoted(line.tcp_port ? loopback_url(*line.tcp_port) : (folder / line.name).native()));
    if (!line.tcp_port)
      text += fmt::format("    baud: {}\n    format: \"{}\"\n", line.speed.baud, line.speed.format.text());
    if (!line.tcp_port && line.faults.echo) text += "    echo: true\n";
    text += "    defaults: {writable: all}\n    stations:\n";
    for (const StationSpec& station : line.stations) text += station_config(station, line);
  }
  return text;
}

void set_fault(Faults& faults, std::string_view assignment) {
  const auto [name, value] = split_once(assignment, '=');
  if (name == "late_by" || name == "split_pause") {
    (name == "late_by" ? faults.late_by : faults.split_pause) = parse_duration(value);
    return;
  }
  const double chance = value.empty() ? 1 : parse_number(value);
  if (chance < 0 || chance > 1) throw_bad_argument(value, "a chance from 0 to 1");
  if (name == "echo") {
    faults.echo = chance != 0;
  } else {
    faults.rate(name) = chance;
  }
}

std::string yaml_quoted(std::string_view text) {
  std::string result = "\"";
  for (const char character : text) {
    if (character == '"' || character == '\\') result += '\\';
    result += character;
  }
  return printable(result) + '"';
}

}  // namespace multidrop::sim
