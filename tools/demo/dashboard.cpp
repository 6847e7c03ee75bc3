#include "tools/demo/dashboard.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>
#include <thread>
#include <utility>

#include "base/text.h"
#include "base/timestamp.h"

namespace multidrop::tools {
namespace {

constexpr std::array shown_points{"flow", "setpoint", "total", "pv", "ch1_pv", "ch2_pv", "ch3_pv"};
constexpr Duration dashboard_close_timeout = 1s;

std::string payload_of(const DashboardRow& row, const std::string& topic) {
  const auto found = row.payloads.find(topic);
  return found == row.payloads.end() ? "" : found->second;
}

/// Null if the field is missing or the payload is not JSON: any local user can publish to the demo's broker.
nlohmann::json payload_field(const DashboardRow& row, const std::string& topic, const std::string& path) {
  const nlohmann::json document = nlohmann::json::parse(payload_of(row, topic), nullptr, false);
  const nlohmann::json::json_pointer pointer(path);
  return document.contains(pointer) ? document[pointer] : nlohmann::json();
}

/// The digits as they were published. Parsing would turn 12.50 into 12.5.
std::string_view published_digits(std::string_view state, const std::string& point) {
  const std::string key = '"' + point + "\":";
  const auto start = state.find(key);
  if (start == std::string_view::npos) return {};
  state.remove_prefix(start + key.size());
  return state.substr(0, state.find_first_of(",}"));
}

/// How long before its state a value was read, if the state says so.
std::string age_text(const DashboardRow& row, const std::string& point) {
  const auto time_at = [&](const std::string& path) {
    const nlohmann::json field = payload_field(row, "state", path);
    return field.is_string() ? parse_time(field.get<std::string>()) : std::nullopt;
  };
  const auto own = time_at("/times/" + point);
  const auto latest = own ? time_at("/time") : std::nullopt;
  return own && latest ? fmt::format(" ({} s old)", (*latest - *own) / 1s) : "";
}

std::string alarm_marks(const DashboardRow& row, const std::string& path, std::string_view mark) {
  std::string text;
  for (const nlohmann::json& alarm : payload_field(row, "alarms", path)) {
    if (alarm.is_string()) text += fmt::format(" {} {}", mark, alarm.get<std::string>());
  }
  return text;
}

std::string dashboard_line(const DashboardRow& row) {
  std::string text = fmt::format("{:9}{:14}", row.name, row.model);
  const std::string state = payload_of(row, "state");
  if (state.empty()) return text + " waiting";
  for (const std::string point : shown_points) {
    const std::string_view value = published_digits(state, point);
    if (value.empty()) continue;
    text += fmt::format(" {} {}", point, value);
    const nlohmann::json unit = payload_field(row, "meta", "/points/" + point + "/unit");
    if (unit.is_string() && point != "setpoint") text += ' ' + unit.get<std::string>();
    text += age_text(row, point) + ' ';
  }
  text += alarm_marks(row, "/active", "!");
  if (payload_of(row, "availability") != "offline") text += alarm_marks(row, "/unknown", "?");
  return printable(trimmed(text));
}

}  // namespace

Dashboard::Dashboard(const std::vector<sim::LineSpec>& lines, int broker_port, std::string prefix)
    : broker_port_(broker_port), prefix_(std::move(prefix)) {
  for (const auto& line : lines) {
    for (const auto& station : line.stations) rows_.push_back({station.name, station.model});
  }
}

Dashboard::~Dashboard() {
  if (!connection_) return;
  connection_->close(mqtt::CloseMode::graceful);
  const Instant deadline = Moment::now().steady + dashboard_close_timeout;
  while (!connection_->take_events().closed && Moment::now().steady < deadline) {
    std::this_thread::sleep_for(10ms);
  }
}

void Dashboard::refresh() {
  if (!connection_) {
    const config::MqttConfig client{
        .brokers = {{.endpoint = {"127.0.0.1", broker_port_}}}, .client_id = "demo-board", .keepalive = 60s};
    connection_ = mqtt::make_connection(
        {.mqtt = client, .subscriptions = {prefix_ + "/+/+"}, .subscription_qos = 0}, [] {});
  }
  const mqtt::Events events = connection_->take_events();
  for (const mqtt::Message& message : events.messages) receive(message);
  if (events.failed) connection_.reset();
}

void Dashboard::receive(const mqtt::Message& message) {
  const std::string topic = message.topic.substr(prefix_.size() + 1);
  const std::string kind = topic.substr(topic.find('/') + 1);
  const auto row = std::ranges::find(rows_, topic.substr(0, topic.find('/')), &DashboardRow::name);
  if (row == rows_.end()) return;
  if (kind == "state" || kind == "meta" || kind == "alarms" || kind == "availability")
    row->payloads[kind] = message.payload;
  const auto is_event = [&](std::string_view name) {
    return kind == "event" && message.payload.contains(fmt::format(R"("event":"{}")", name));
  };
  if (kind == "result" || is_event("total_jump") || is_event("ramp_started"))
    results_.push_back(printable(topic + ' ' + message.payload));
}

void Dashboard::publish(const std::string& topic, const std::string& payload) {
  connection_->publish({prefix_ + '/' + topic, payload, 0}, 1);
  connection_->flush();
}

bool Dashboard::has_every_station() const {
  return std::ranges::all_of(rows_, [](const DashboardRow& row) { return row.payloads.contains("state"); });
}

std::vector<std::string> Dashboard::rows() const {
  std::vector<std::string> lines(rows_.size());
  std::ranges::transform(rows_, lines.begin(), dashboard_line);
  return lines;
}

std::vector<std::string> Dashboard::take_results() { return std::exchange(results_, {}); }

}  // namespace multidrop::tools
