#include "daemon/outlets/control/diagnostics.h"

#include <fmt/format.h>

#include "base/yaml/field.h"
#include "daemon/outlets/control/tool_request.h"

namespace multidrop::control {
namespace {

/// A hash, since a list of points can be longer than a response may be.
std::string digest_of(const drivers::Profile& profile, const auto& points) {
  std::string names;
  for (const drivers::PointId id : points) names += profile.points[id].name + ' ';
  return std::to_string(std::hash<std::string>{}(names));
}

/// Whether the protocol can frame the read. A table that it lacks can only come from a faulty client.
bool is_valid_read(const drivers::Profile& profile, const drivers::Request& request) try {
  return profile.validate(request).empty();
} catch (const std::out_of_range&) {
  return false;
}

Response probe_response(const station::Result& result) {
  // A read that is waiting is rejected as `offline` when one of the daemon's own goes unanswered.
  const bool unanswered = result.error.reason == "no_reply" || result.error.reason == "offline";
  if (result.status != station::Status::ok && !result.reply.refusal && !unanswered)
    return final_response(ToolStatus::failed, result.error.message);
  using Kind = ReadResult::Kind;
  const Kind no_reply = result.garbled ? Kind::damaged : Kind::silent;
  return {.status = ToolStatus::done,
          .read = ReadResult{
              .kind = unanswered ? no_reply : Kind::replied,
              .words = result.reply.words,
              .refusal = result.reply.refusal,
              .reply_time = result.reply_time,
              .echoed = !result.bytes_sent.empty() && result.bytes_received.contains(result.bytes_sent)}};
}

}  // namespace

Keys keys_of(const config::PortConfig& port, const config::StationConfig& station) {
  Keys keys(station.options.begin(), station.options.end());
  keys["baud"] = std::to_string(station.speed.baud);
  keys["format"] = station.speed.format.text();
  keys["echo"] = fmt::to_string(port.echo);
  keys["rs485"] = fmt::to_string(port.rs485);
  keys["name"] = station.name;
  keys["model"] = station.profile->model;
  keys["poll"] = yaml::duration_text(station.poll);
  keys["timeout"] = yaml::duration_text(station.timeout);
  keys["retries"] = std::to_string(station.retries);
  keys["gap"] = yaml::duration_text(station.gap);
  keys["take_control"] = fmt::to_string(station.take_control);
  keys["points"] = digest_of(*station.profile, station.points);
  keys["writable"] = station.all_writable ? "all" : digest_of(*station.profile, station.writable);

  std::string scaling;
  for (const drivers::Point& point : station.profile->points) {
    const drivers::Layout& layout = point.layout;
    scaling +=
        fmt::format("{} {} {} {} {} {};", layout.label, layout.scale.text(), layout.decimals.size(),
                    layout.unit, layout.low_first, layout.range ? layout.range->second.factor.text() : "");
  }
  keys["scaling"] = std::to_string(std::hash<std::string>{}(scaling));
  return keys;
}

Response status_response(const bus::Plant& plant, outlets::GatewayStatus gateway,
                         const ToolRequest& tool_request) {
  DaemonStatus status{.gateway = std::move(gateway)};
  const std::string port = config::port_identity(tool_request.locator.port);
  for (const bus::BusView* bus : plant.buses()) {
    if (config::port_identity(bus->config().port.name) != port) continue;
    status.holds_port = true;
    status.port_error = bus->port_error();
    status.bus_exchanges = bus->stats().total.exchanges;
    status.stray_bytes = bus->stats().stray_bytes;

    if (const auto station = find_station(plant, tool_request)) {
      status.keys = keys_of(bus->config().port, (*station)->config());
      status.offline = (*station)->availability() == station::Availability::offline;
      status.stats = (*station)->stats();
    }
  }
  return {.status = ToolStatus::done, .daemon = std::move(status)};
}

void run_probe(bus::Plant& plant, const station::StationView& station, const ToolRequest& tool_request,
               const ResponseHandler& handle) {
  const drivers::Request request{
      .kind = drivers::Request::Kind::read, .first = tool_request.location, .count = tool_request.count};
  if (station.config().address.is_broadcast() || !is_valid_read(station.profile(), request)) {
    handle(final_response(ToolStatus::bad_input, "the station cannot be asked for those registers"));
    return;
  }
  plant.submit(station.name(),
               {.operation = station::Operation::raw,
                .request = request,
                .done = [handle](const station::Result& result) { handle(probe_response(result)); }});
}

}  // namespace multidrop::control
