#include "daemon/outlets/web/api.h"

#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "daemon/bus/frame_text.h"
#include "daemon/outlets/json/documents.h"

namespace multidrop::web {
namespace {

HttpResponse json_response(int status, json::JsonWriter& json) {
  return HttpResponse::of(status, "application/json", json.take());
}

void write_samples(json::JsonWriter& json, const drivers::Profile& profile,
                   const std::vector<SampleCopy>& samples) {
  json.open_object();
  for (const auto& sample : samples) {
    const auto& point = *sample.point;
    json.key(point.name).open_object().field("value", sample.reading).field("kind", json::kind_name(point));
    json::write_scale(json, {sample.unit, sample.range});
    if (!sample.reading.good()) json.field("quality", name_of(sample.reading.quality));
    if (!sample.cause.empty()) json.field("cause", sample.cause);
    if (sample.time) json.field("time", *sample.time);
    if (point.follows) json.field("follows", profile.points[*point.follows].name);
    json.close_object();
  }
  json.close_object();
}

void write_supervision(json::JsonWriter& json, const station::Supervision& supervision, Duration lease_left) {
  if (const auto& lease = supervision.lease) {
    json.key("lease").open_object().field("seconds", json::seconds_of(lease->period));
    json.field("seconds_left", json::seconds_of(lease_left)).close_object();
  }
  if (const auto& fallback = supervision.fallback) {
    json.key("fallback").open_object().field("cause", fallback->cause).field("points", fallback->points);
    json.field("pending", fallback->pending);
    if (!fallback->error.empty()) json.field("error", fallback->error);
    json.close_object();
  }
  if (supervision.ramps.empty()) return;
  json.key("ramps").open_array();
  for (const auto& ramp : supervision.ramps) {
    json.open_object().field("point", ramp.point).field("from", ramp.from).field("to", ramp.to);
    json.field("value", ramp.value).field("seconds", json::seconds_of(ramp.length)).close_object();
  }
  json.close_array();
}

void write_station(json::JsonWriter& json, const StationCopy& station) {
  json.field("name", station.name).field("bus", station.bus);
  json::write_identity(json, *station.profile, station.address);
  json.field("availability", name_of(station.availability)).field("time", station.time);
  write_samples(json.key("points"), *station.profile, station.samples);
  json.field("alarms", station.alarms);
  if (!station.unknown_alarms.empty()) {
    json.key("unknown_alarms").open_array();
    for (const auto& [name, cause] : station.unknown_alarms)
      json.open_object().field("name", name).field("cause", cause).close_object();
    json.close_array();
  }
  if (station.supervision) write_supervision(json, *station.supervision, station.lease_left);
  json::write_stats(json.key("stats").open_object(), station.stats);
  json.close_object();
}

void write_trends(json::JsonWriter& json, const Recording& recording) {
  json.field("trend_step_seconds", recording.step.count()).key("trends").open_object();
  for (const auto& [point, values] : recording.trends) {
    json.key(point->name).open_array();
    for (const float value : values) json.value(Decimal::from_float(value));
    json.close_array();
  }
  json.close_object();
}

void write_documents(json::JsonWriter& json, const std::vector<std::string>& documents) {
  json.open_array();
  for (const auto& document : documents) json.raw(document);
  json.close_array();
}

/// One problem for each station and cause.
void list_unknown_alarms(const StationCopy& station, std::vector<std::string>& problems) {
  std::map<std::string_view, std::string> names;
  for (const auto& [name, cause] : station.unknown_alarms) {
    std::string& list = names[cause];
    list += (list.empty() ? "" : ", ") + name;
  }
  for (const auto& [cause, list] : names)
    problems.push_back(fmt::format("station {}: alarms unknown: {} ({})", station.name, list, cause));
}

/// Generous: room that is not used takes no memory, but a text that grows leaves its smaller copies behind.
std::size_t likely_size(const PlantCopy& plant) {
  constexpr std::size_t per_object = 500;
  constexpr std::size_t per_sample = 150;
  std::size_t size = per_object * (1 + plant.buses.size());
  for (const auto& station : plant.stations) size += per_object + per_sample * station.samples.size();
  return size;
}

}  // namespace

HttpResponse render_stations(const PlantCopy& plant) {
  json::JsonWriter json(likely_size(plant));
  json.open_object().field("time", plant.time).field("gateway", plant.gateway);
  json.field("version", MULTIDROP_VERSION).field("broker_connected", plant.status.broker_connected);
  json::write_sparkplug(json, plant.status);
  json::write_stats(json.key("store").open_object(), plant.status.store);
  json.close_object().key("buses").open_array();
  for (const auto& bus : plant.buses) {
    json.open_object().field("name", bus.name).field("port", bus.port.name).field("port_open", bus.port_open);
    if (const LineSpeed& speed = bus.port.speed; speed.is_serial()) {
      json.field("baud", speed.baud).field("format", speed.format.text());
    } else {
      json.key("baud").null().key("format").null();
    }
    json::write_stats(json.key("stats").open_object(), bus.stats);
    json.close_object().close_object();
  }
  json.close_array().key("stations").open_array();
  for (const auto& station : plant.stations) {
    write_station(json.open_object(), station);
    json.close_object();
  }
  return json_response(200, json.close_array().close_object());
}

HttpResponse render_station(const StationDetail& detail) {
  json::JsonWriter json;
  write_station(json.open_object(), detail.station);
  write_samples(json.key("settings"), *detail.station.profile, detail.settings);
  write_trends(json, detail.recording);
  write_documents(json.key("events"), detail.recording.events);
  write_documents(json.key("writes"), detail.recording.writes);
  json.key("frames").open_array();
  for (const auto& frame : detail.frames) {
    json.open_object().field("time", frame.time).field("outcome", frame.outcome);
    json.field("sent", bus::printable_frame(frame.sent))
        .field("received", bus::printable_frame(frame.received));
    json.close_object();
  }
  return json_response(200, json.close_array().close_object());
}

HttpResponse render_health(const PlantCopy& plant) {
  std::vector<std::string> problems;
  if (!plant.status.broker_connected) problems.emplace_back("the broker is not connected");
  if (const auto& sparkplug = plant.status.sparkplug; sparkplug.enabled() && sparkplug.state != "online")
    problems.push_back("Sparkplug is not online: " + sparkplug.state);
  if (!plant.status.store.writable) problems.emplace_back("the store cannot be written");
  for (const auto& bus : plant.buses) {
    if (!bus.port_open) problems.push_back(fmt::format("bus {}: {} is not open", bus.name, bus.port.name));
  }
  const auto count = [&](station::Availability availability) {
    return std::ranges::count(plant.stations, availability, &StationCopy::availability);
  };
  if (const auto offline = count(station::Availability::offline); offline > 0) {
    problems.push_back(fmt::format("stations offline: {} of {}", offline, plant.stations.size()));
  }
  for (const auto& station : plant.stations) {
    list_unknown_alarms(station, problems);
    if (!station.has_pending_fallback()) continue;
    const std::string& error = station.supervision->fallback->error;
    problems.push_back(fmt::format("station {}: the fallback does not hold yet{}{}", station.name,
                                   error.empty() ? "" : ": ", error));
  }

  const bool working = plant.status.broker_connected && std::ranges::any_of(plant.buses, &BusCopy::port_open);
  json::JsonWriter json;
  json.open_object().field("status", !working ? "failing" : problems.empty() ? "ok" : "degraded");
  json.field("stations", plant.stations.size()).field("online", count(station::Availability::online));
  return json_response(working ? 200 : 503, json.field("problems", problems).close_object());
}

}  // namespace multidrop::web
