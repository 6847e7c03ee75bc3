#include "tools/scan/found_config.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "daemon/outlets/json/json_writer.h"

namespace multidrop::scan {
namespace {

std::string name_for(const FoundStation& station) {
  const auto& model = station.identity.model;
  return fmt::format("{}_{}", station.is_built_in() ? model.substr(model.rfind('-') + 1) : "device",
                     station.address);
}

std::string keys_of(const FoundStation& station, const LineSpeed& of_bus) {
  const auto& identity = station.identity;
  const auto& protocol = station.pass.protocol->traits().name;
  std::string keys = station.is_built_in() ? "model: " + identity.model : "profile: YOURS.yaml";
  keys += fmt::format(", address: {}", station.address);
  const LineSpeed& own = station.pass.speed;
  if (own.is_serial() && own.baud != of_bus.baud) keys += fmt::format(", baud: {}", own.baud);
  if (own.is_serial() && own.format != of_bus.format) keys += ", format: " + own.format.text();
  if (!station.is_built_in()) keys += ", protocol: " + protocol;
  for (const auto& [key, value] : station.pass.options) keys += fmt::format(", {}: {}", key, value);
  for (const auto& [key, value] : identity.keys) keys += fmt::format(", {}: {}", key, value);
  return keys;
}

std::string remark_on(const FoundStation& station, bool fits_bus) {
  std::vector<std::string> parts;
  if (station.repeats_address) {
    parts.emplace_back(
        "give it an address of its own, unless this is the same instrument on a port that ignores the speed");
  }
  if (!fits_bus)
    parts.push_back(fmt::format("answers {}; change it to suit the bus", describe(station.pass)));
  if (!station.is_built_in())
    parts.emplace_back("not a built-in model that a scan can tell; it needs a model or a profile");
  if (!station.identity.note.empty()) parts.push_back(station.identity.note);
  return fmt::format("{}", fmt::join(parts, "; "));
}

}  // namespace

std::string describe(const Pass& pass) {
  auto text = pass.protocol->traits().name + (pass.speed.is_serial() ? " at " + pass.speed.text() : "");
  for (const auto& [key, value] : pass.options) text += fmt::format(", {} {}", key, value);
  return text;
}

std::string config_for(const config::PortConfig& port, std::span<const FoundStation> found) {
  const auto known = std::ranges::find_if(found, &FoundStation::is_built_in);
  const LineSpeed speed = (known != found.end() ? *known : found.front()).pass.speed;
  json::JsonWriter quoted_port;
  std::string config =
      fmt::format("buses:\n  {}:\n    port: {}\n", bus_name, quoted_port.value(port.name).take());
  if (speed.is_serial())
    config += fmt::format("    baud: {}\n    format: {}\n", speed.baud, speed.format.text());
  config += fmt::format("{}{}    stations:\n", port.echo ? "    echo: true\n" : "",
                        port.rs485 ? "    rs485: true\n" : "");
  std::map<std::string, int> uses;
  for (const FoundStation& station : found) {
    auto name = name_for(station);
    if (const int use = ++uses[name]; use > 1) name += fmt::format("_{}", use);
    const bool fits = station.pass.speed == speed || !config::is_url(port.name);
    const std::string remark = remark_on(station, fits);
    const bool is_usable = fits && station.is_built_in() && !station.repeats_address;
    config += fmt::format("      {}{}: {{{}}}{}\n", is_usable ? "" : "# ", name,
                          keys_of(station, fits ? speed : station.pass.speed),
                          remark.empty() ? "" : "  # " + remark);
  }
  return config;
}

}  // namespace multidrop::scan
