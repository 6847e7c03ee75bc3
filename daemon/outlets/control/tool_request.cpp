#include "daemon/outlets/control/tool_request.h"

#include <fmt/core.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>

#include "daemon/outlets/text/result_text.h"
#include "drivers/protocols/modbus_tcp.h"

namespace multidrop::control {
namespace {

constexpr std::string_view alarms_label = "alarms";

std::string health_of(const bus::Plant& plant) {
  const auto [stations, online] = bus::count_stations(plant);
  return fmt::format("running, {} of {} stations online", online, stations);
}

/// Some replies equal their request, so an adapter's echo could be mistaken for one. Polls teach the bus
/// whether the adapter echoes. If the station has answered no poll, the protocol's probe is sent first for
/// that purpose.
std::optional<station::Command> echo_check_before(const station::Command& command,
                                                  const station::StationView& station) {
  if (command.operation != station::Operation::raw || station.availability() == station::Availability::online)
    return std::nullopt;
  const config::StationConfig& config = station.config();
  const drivers::Protocol& protocol = *station.profile().protocol;
  if (protocol.traits().on_network ||
      !protocol.make_codec(config.address, config.options)->begin(command.request).mirrored) {
    return std::nullopt;
  }
  return station::Command{.operation = station::Operation::raw, .request = protocol.probe()};
}

class RequestRunner : public std::enable_shared_from_this<RequestRunner> {
 public:
  RequestRunner(EventLoop& loop, bus::Plant& plant, ToolRequest tool_request,
                std::vector<station::Command> commands, ResponseHandler handle)
      : loop_(loop),
        plant_(plant),
        tool_request_(std::move(tool_request)),
        commands_(std::move(commands)),
        handle_(std::move(handle)),
        overview_(commands_.front().operation == station::Operation::get && tool_request_.words.empty()),
        name_width_(overview_ ? alarms_label.size() : 0) {
    for (const auto& command : commands_) name_width_ = std::max(name_width_, command.point.size());
  }

  void start(const station::StationView& station) {
    tool_request_.station = station.name();
    profile_ = station.config().profile;
    if (auto check = echo_check_before(commands_.front(), station)) {
      submit(std::move(*check), &RequestRunner::submit_next);
    } else {
      submit_next({});
    }
  }

 private:
  void submit(station::Command command, void (RequestRunner::*then)(const station::Result&)) {
    // No command may be submitted from inside a result's callback, so the next step is posted.
    command.done = [self = shared_from_this(), then](const station::Result& result) {
      boost::asio::post(self->loop_, [self, then, result] {
        if (self->handle_({}) && self->station_remains()) (*self.*then)(result);
      });
    };
    plant_.submit(tool_request_.station, std::move(command));
  }

  /// A reload can take the station away, or give its name to another kind of instrument.
  bool station_remains() const {
    const station::StationView* station = plant_.find(tool_request_.station);
    if (station != nullptr && station->config().profile == profile_) return true;
    handle_(
        final_response(ToolStatus::failed, "a reload changed the station while the command was under way"));
    return false;
  }

  void submit_next(const station::Result& /*earlier*/) {
    submit(commands_[next_++], &RequestRunner::on_result);
  }

  void on_result(const station::Result& result) {
    const station::StationView& station = *plant_.find(tool_request_.station);
    if (result.operation == station::Operation::raw) {
      show_raw(result);
    } else if (const auto value = text::value_text(result, station); !value.empty()) {
      print_point(result.point, value);
    }
    // Among many points, one that the instrument lacks is shown as null and is no failure.
    const bool lacking = overview_ && result.reading && result.status == station::Status::failed;
    if (result.status != station::Status::ok && result.status != station::Status::sent && !lacking) {
      handle_(failure_with_advice(result));
    } else if (next_ < commands_.size()) {
      submit_next(result);
    } else {
      const auto& alarms = station.alarms();
      if (overview_ && alarms) print_point(alarms_label, text::alarms_text(*alarms));
      handle_(final_response(ToolStatus::done));
    }
  }

  Response failure_with_advice(const station::Result& result) const {
    Response response = failure_response(tool_request_, result);
    if (result.error.reason != "no_reply" || result.operation != station::Operation::raw) return response;
    if (!profile_->protocol->traits().on_network) {
      response.error += "; check the address, protocol, speed and format";
      return response;
    }
    const std::string mismatch = drivers::modbus::id_mismatch(result.bytes_sent, result.bytes_received);
    response.error += "; " + (mismatch.empty() ? "check the unit id, protocol and timeout" : mismatch);
    return response;
  }

  void show_raw(const station::Result& result) const {
    if (tool_request_.verb == ToolRequest::Verb::send) {
      for (std::string& line : text::exchange_lines(result)) handle_({std::move(line)});
    }
    int offset = 0;
    for (const drivers::Word word : result.reply.words) {
      handle_({text::register_line(*profile_->protocol, tool_request_.first_register, tool_request_.table,
                                   offset++, word)});
    }
    if (result.status == station::Status::sent) handle_({"sent; no reply is due"});
    if (result.status == station::Status::ok && tool_request_.verb == ToolRequest::Verb::write)
      handle_({"acknowledged; not read back"});
  }

  void print_point(std::string_view name, std::string_view text) const {
    handle_({.output = text::point_line(name, name_width_, text)});
  }

  EventLoop& loop_;
  bus::Plant& plant_;
  ToolRequest tool_request_;
  std::vector<station::Command> commands_;
  ResponseHandler handle_;
  bool overview_;  ///< A read that names no point.
  std::size_t name_width_;
  std::shared_ptr<const drivers::Profile> profile_;
  std::size_t next_ = 0;
};

}  // namespace

Response failure_response(const ToolRequest& tool_request, const station::Result& result) {
  const std::string& reason = result.error.reason;
  std::string error = text::error_message(result);
  if (reason == "unknown_point" || reason == "bad_payload" || reason == "not_readable" ||
      reason == "needs_commissioning" || reason == "not_rampable") {
    return final_response(ToolStatus::bad_input, std::move(error));
  }
  // The status says what became of a change, and a read makes none.
  if (tool_request.verb != ToolRequest::Verb::read)
    error = fmt::format("{}: {}", name_of(result.status), error);
  return final_response(ToolStatus::failed, std::move(error));
}

void run_request(EventLoop& loop, bus::Plant& plant, const ToolRequest& tool_request,
                 ResponseHandler handle) {
  if (tool_request.verb == ToolRequest::Verb::health) {
    handle({.output = health_of(plant), .status = ToolStatus::done});
    return;
  }
  const auto found = find_station(plant, tool_request);
  if (!found) {
    handle(found.error());
    return;
  }
  const station::StationView& station = **found;
  if (tool_request.verb == ToolRequest::Verb::probe) return run_probe(plant, station, tool_request, handle);
  auto commands = commands_for(tool_request, station.config());
  if (!commands) {
    handle(commands.error());
    return;
  }
  std::make_shared<RequestRunner>(loop, plant, tool_request, std::move(*commands), std::move(handle))
      ->start(station);
}

}  // namespace multidrop::control
