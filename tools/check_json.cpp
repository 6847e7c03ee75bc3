#include "base/endpoint.h"
#include "base/yaml/field.h"
#include "daemon/config/poll_rates.h"
#include "daemon/outlets/json/json_writer.h"
#include "tools/check_report.h"

namespace multidrop::tools {
namespace {

using yaml::duration_text;

void write_mqtt(json::JsonWriter& json, const config::MqttConfig& mqtt) {
  json.key("mqtt").open_object();
  json.field("url", mqtt.brokers.front().text()).key("urls").open_array();
  for (const config::BrokerUrl& url : mqtt.brokers) json.value(url.text());
  json.close_array().field("prefix", mqtt.prefix).field("client_id", mqtt.client_id);
  json.field("version", mqtt.version_name())
      .field("retain", mqtt.retain)
      .field("plain_topics", mqtt.plain_topics);
  if (mqtt.max_packet_size) json.field("max_packet_size", mqtt.max_packet_size);
  if (mqtt.max_rate) json.field("max_rate", mqtt.max_rate);
  json.field("qos", mqtt.qos).field("keepalive", duration_text(mqtt.keepalive));
  if (!mqtt.username.empty()) json.field("username", mqtt.username);
  if (mqtt.tls) {
    json.key("tls").open_object();
    if (!mqtt.tls->ca_file.empty()) json.field("ca_file", mqtt.tls->ca_file.string());
    if (!mqtt.tls->cert_file.empty()) json.field("cert_file", mqtt.tls->cert_file.string());
    if (!mqtt.tls->key_file.empty()) json.field("key_file", mqtt.tls->key_file.string());
    if (!mqtt.tls->alpn.empty()) json.field("alpn", mqtt.tls->alpn);
    json.close_object();
  }
  json.field("point_topics", mqtt.point_topics).field("require_expires", mqtt.require_expires);
  json.field("home_assistant", mqtt.home_assistant).close_object();
}

void write_names(json::JsonWriter& json, const auto& points, const drivers::Profile& profile) {
  json.open_array();
  for (const drivers::PointId point : points) json.value(profile.points[point].name);
  json.close_array();
}

void write_polling(json::JsonWriter& json, const config::StationConfig& station) {
  const drivers::Profile& profile = *station.profile;
  json.field("poll", duration_text(station.poll));
  json.key("point_poll").open_object();
  for (const auto& [point, period] : station.point_poll) {
    if (profile.points[point].role != drivers::Point::Role::alarm)
      json.field(profile.points[point].name, duration_text(period));
  }
  if (!profile.alarms.empty() && profile.find("alarms") == nullptr) {
    if (const auto own = station.point_poll.find(profile.alarms.front()); own != station.point_poll.end())
      json.field("alarms", duration_text(own->second));
  }
  json.close_object();
  json.field("settings_poll", station.settings_poll ? duration_text(*station.settings_poll) : "off");
  json.field("scaling_poll", duration_text(station.scaling_poll.value_or(config::default_scaling_poll)));
  write_names(json.key("points"), station.points, profile);
  json.field("publish", station.publish_always ? "always" : "change");
  json.field("heartbeat", duration_text(station.heartbeat)).key("deadband").open_object();
  for (const auto& [point, step] : station.deadband) json.field(profile.points[point].name, step);
  json.close_object();
}

void write_writing(json::JsonWriter& json, const config::StationConfig& station) {
  const drivers::Profile& profile = *station.profile;
  if (station.all_writable) {
    json.field("writable", "all");
  } else {
    write_names(json.key("writable"), station.writable, profile);
  }
  json.key("limits").open_object();
  for (const auto& [point, limit] : station.limits) {
    json.key(profile.points[point].name);
    if (limit.range) {
      json.value(std::vector{limit.range->low, limit.range->high});
    } else {
      json.value(limit.choices);
    }
  }
  json.close_object().field("take_control", station.take_control);
  json.field("memory", memory_name(station)).field("eeprom_guard", station.eeprom_guard);
  json.field("settle", duration_text(station.settle));
  if (!station.fallback) return;
  const config::FallbackConfig& fallback = *station.fallback;
  json.key("fallback").open_object().key("set").open_object();
  for (const auto& [point, value] : fallback.writes) json.field(station.profile->points[point].name, value);
  json.close_object();
  if (fallback.lease) json.field("lease", duration_text(*fallback.lease));
  if (fallback.broker_lost) json.field("broker_lost", duration_text(*fallback.broker_lost));
  json.field("on_stop", fallback.on_stop).close_object();
}

void write_station(json::JsonWriter& json, const config::StationConfig& station, const config::PollCost& cost,
                   const std::vector<config::PointRate>& rates) {
  const drivers::Address& address = station.address;
  json.key(station.name).open_object().field("model", station.profile->model);
  if (address.is_broadcast()) {
    json.field("address", address.text());
  } else {
    json.field("address", address.number);
  }
  json.field("protocol", station.profile->protocol->traits().name);
  if (station.speed.is_serial())
    json.field("baud", station.speed.baud).field("format", station.speed.format.text());
  for (const auto& [option, value] : station.options) json.field(option, value);
  json.field("timeout", duration_text(station.timeout)).field("retries", station.retries);
  json.field("gap", duration_text(std::chrono::ceil<std::chrono::microseconds>(station.gap)));
  if (!address.is_broadcast()) write_polling(json, station);
  write_writing(json, station);
  json.key("rates").open_object();
  for (const config::PointRate& rate : rates) json.field(rate.name, rate.per_second, 7);
  json.close_object();
  json.field("exchanges", cost.exchanges).field("poll_ms", 1000 * to_seconds(cost.time), 1).close_object();
}

void write_bus(json::JsonWriter& json, const config::BusConfig& bus) {
  const config::LoadEstimate estimate = config::estimate_load(bus);
  json.key(bus.name).open_object().field("port", bus.port.name);
  if (const LineSpeed& speed = bus.port.speed; speed.is_serial()) {
    json.field("baud", speed.baud).field("format", speed.format.text());
  } else {
    json.key("baud").null().key("format").null();
  }
  json.field("echo", bus.port.echo).field("rs485", bus.port.rs485);
  json.field("cycle_ms", 1000 * to_seconds(estimate.cycle), 1);
  json.field("load", estimate.load(), 3).field("demand", estimate.demand, 3).key("stations").open_object();
  const auto rates = config::predict_rates(bus, estimate);
  for (std::size_t index = 0; index < bus.stations.size(); ++index)
    write_station(json, bus.stations[index], estimate.polls[index], rates[index]);
  json.close_object().close_object();
}

}  // namespace

std::string check_json(const config::LoadedConfig& loaded) {
  json::JsonWriter json;
  json.open_object().field("valid", loaded.config.has_value());
  json.field("errors", loaded.errors).field("warnings", loaded.warnings);
  if (const auto& config = loaded.config) {
    json.field("gateway", config->gateway).field("state_dir", config->state_dir.string());
    json.field("spool_size", config->spool_size);
    write_mqtt(json, config->mqtt);
    if (const auto& sparkplug = config->sparkplug) {
      json.key("sparkplug").open_object().field("group", sparkplug->group).field("node", sparkplug->node);
      if (!sparkplug->primary_host.empty()) json.field("primary_host", sparkplug->primary_host);
      json.field("commands", sparkplug->commands).close_object();
    }
    if (config->http)
      json.key("http").open_object().field("listen", config->http->listen.text()).close_object();
    json.key("buses").open_object();
    for (const config::BusConfig& bus : config->buses) write_bus(json, bus);
    json.close_object();
  }
  return json.close_object().take();
}

}  // namespace multidrop::tools
