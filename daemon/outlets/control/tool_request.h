#pragma once

#include <expected>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "base/event_loop.h"
#include "daemon/bus/plant.h"
#include "daemon/outlets/control/diagnostics.h"

namespace multidrop::control {

/// Identifies an instrument by its port and address, since its name may differ between two configs.
struct StationLocator {
  std::string port;
  std::string protocol;
  std::string address;
  std::string model;    ///< Empty: any.
  std::string scaling;  ///< For a write: how the tool's config scales the point. The daemon's must agree.
};

/// What the user of a command-line tool has asked for, in the user's words. It is the same whether the tool
/// or a daemon carries it out.
struct ToolRequest {
  enum class Verb {
    health,
    read,
    write,
    send,
    status,  ///< Answered with `Response::daemon`.
    probe,   ///< One read of `count` registers at `location`, answered with `Response::read`.
  };

  Verb verb = Verb::health;
  std::string station;  ///< Used only if the locator has no port.
  StationLocator locator;

  /// Points to read; a point and its value, or the values of registers, to write; a command to send.
  std::vector<std::string> words;
  bool all_points = false;
  std::string first_register;  ///< Empty for points.
  std::string table;
  int count = 1;
  drivers::Location location;

  std::optional<bool> persist;
  std::optional<Duration> ramp;
  bool commissioning = false;
  bool capture = false;  ///< A daemon is to send what is on the station's bus, in `Response::captured`.
  /// So that a daemon that was stalled does not carry out a write after the user has given up.
  std::optional<WallTime> expires;
};

inline constexpr auto request_lifetime = 10s;

enum class ToolStatus { done, failed, bad_input, port_not_held };

/// A line for the user. The last response to a request, and no other, has a status.
struct Response {
  std::string output;
  std::string error;
  std::optional<ToolStatus> status;
  std::string captured;  ///< Whole lines of a capture.
  std::optional<DaemonStatus> daemon;
  std::optional<ReadResult> read;
};

inline Response final_response(ToolStatus status, std::string error = {}) {
  return {.error = std::move(error), .status = status};
}

/// Returns whether anyone is still listening.
using ResponseHandler = std::function<bool(const Response&)>;

/// The commands for a request, or the final response if the request is wrong or the config forbids it.
std::expected<std::vector<station::Command>, Response> commands_for(const ToolRequest& tool_request,
                                                                    const config::StationConfig& station);

/// Lets a daemon with another config find the station that the request is for.
StationLocator locator_for(const ToolRequest& tool_request, const config::PortConfig& port,
                           const config::StationConfig& station);
/// The station that the request is for, or the final response if there is none.
std::expected<const station::StationView*, Response> find_station(const bus::Plant& plant,
                                                                  const ToolRequest& tool_request);

/// Ends a request whose command came to anything but `ok` or `sent`.
Response failure_response(const ToolRequest& tool_request, const station::Result& result);

/// The final response to `Verb::status`.
Response status_response(const bus::Plant& plant, outlets::GatewayStatus gateway,
                         const ToolRequest& tool_request);
/// Carries out `Verb::probe`.
void run_probe(bus::Plant& plant, const station::StationView& station, const ToolRequest& tool_request,
               const ResponseHandler& handle);

/// Submits the request's commands one at a time, so that each takes its turn on the bus. After each result
/// `handle` gets an empty response. If it returns false the client has gone, and the plant is not used again.
void run_request(EventLoop& loop, bus::Plant& plant, const ToolRequest& tool_request, ResponseHandler handle);

}  // namespace multidrop::control
