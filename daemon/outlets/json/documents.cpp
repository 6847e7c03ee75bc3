#include "daemon/outlets/json/documents.h"

#include <algorithm>
#include <array>

#include "base/text.h"

namespace multidrop::json {
namespace {

constexpr std::string_view times_key = "times";

void write_point(JsonWriter& json, const station::StationView& station, const drivers::Point& point) {
  constexpr std::array roles{"live", "setting", "on_demand", "alarm"};
  const auto& polled = station.config().points;
  auto role = point.role == drivers::Point::Role::live ? drivers::Point::Role::on_demand : point.role;
  if (std::ranges::find(polled, point.id) != polled.end()) role = drivers::Point::Role::live;

  json.key(point.name).open_object();
  json.field("kind", kind_name(point));
  json.field("role", roles.at(static_cast<std::size_t>(role)));
  write_scale(json, station.scale(point));
  json.field("writable", station.takes_writes_to(point)).close_object();
}

void write_bus(JsonWriter& json, const bus::BusView& bus, bool with_stations) {
  json.key(bus.config().name).open_object().field("port_open", bus.port_open());
  write_stats(json, bus.stats());
  json.key("stations").open_object();
  for (const auto* station : with_stations ? bus.stations() : std::vector<const station::StationView*>{}) {
    json.key(station->name()).open_object().field("availability", name_of(station->availability()));
    write_stats(json, station->stats());
    json.close_object();
  }
  json.close_object().close_object();
}

/// Writes an object of the samples that are `chosen`, or nothing if none is.
void write_each(JsonWriter& json, std::string_view key, const station::Snapshot& snapshot, auto chosen,
                auto describe) {
  if (std::ranges::none_of(snapshot.samples, chosen)) return;
  json.key(key).open_object();
  for (const station::Sample& sample : snapshot.samples) {
    if (chosen(sample)) json.field(sample.point->name, describe(sample));
  }
  json.close_object();
}

void write_outcome(JsonWriter& json, const station::Result& result) {
  json.field("status", name_of(result.status));
  if (result.reading) {
    json.field("value", *result.reading);
    if (!result.reading->good()) json.field("quality", name_of(result.reading->quality));
  }
  if (result.operation == station::Operation::set) json.field("persisted", result.persisted);
  if (!result.succeeded()) json.field("reason", result.error.reason).field("error", result.error.message);
}

}  // namespace

Decimal seconds_of(Duration duration) { return Decimal{duration / 1ms, 3}.trimmed(); }

bool has_times(const drivers::Profile& profile) { return profile.find(times_key) == nullptr; }

std::string snapshot_json(const station::Snapshot& snapshot, bool with_times) {
  JsonWriter json;
  json.open_object().field("time", snapshot.time);
  for (const station::Sample& sample : snapshot.samples) {
    json.field(sample.point->name, sample.reading);
    with_times = with_times && sample.point->name != times_key;
  }
  write_each(
      json, "quality", snapshot, [](const station::Sample& sample) { return !sample.reading.good(); },
      [](const station::Sample& sample) { return name_of(sample.reading.quality); });
  write_each(
      json, times_key, snapshot, [&](const station::Sample& sample) { return with_times && sample.time; },
      [](const station::Sample& sample) { return sample.time; });
  return json.close_object().take();
}

std::string state_json(const station::StationView& station) {
  const station::Snapshot& state = station.state();
  // Most states have no times, and are spared the search of the profile.
  const bool any =
      std::ranges::any_of(state.samples, [](const auto& sample) { return sample.time.has_value(); });
  return snapshot_json(state, any && has_times(station.profile()));
}

std::string plain_value(const drivers::Reading& reading) {
  return reading.good() ? printable(drivers::to_text(reading.value)) : "null";
}

std::string meta_json(const station::StationView& station) {
  const auto& profile = station.profile();
  JsonWriter json;
  write_identity(json.open_object(), profile, station.config().address);
  json.field("epoch", station.epoch()).key("points").open_object();
  for (const auto& point : profile.points) {
    if (point.role != drivers::Point::Role::alarm) write_point(json, station, point);
  }
  json.close_object().key("alarms").open_array();
  for (const drivers::PointId alarm : profile.alarms) json.value(profile.points[alarm].name);
  return json.close_array().close_object().take();
}

std::string alarms_json(const station::Alarms& alarms) {
  JsonWriter json;
  json.open_object().field("time", alarms.time).field("active", alarms.active);
  if (!alarms.unknown.empty()) {
    json.key("unknown").open_array();
    for (const station::UnknownAlarm& alarm : alarms.unknown) json.value(alarm.name);
    json.close_array();
  }
  return json.close_object().take();
}

std::string event_json(const station::Event& event) {
  JsonWriter json;
  json.open_object().field("time", event.time).field("epoch", event.epoch).field("seq", event.seq);
  json.field("event", name_of(event.kind));
  if (event.kind == station::Event::Kind::alarm_raised || event.kind == station::Event::Kind::alarm_cleared) {
    json.field("alarm", event.subject);
  } else if (event.kind == station::Event::Kind::overridden) {
    json.field("point", event.subject).field("written", event.written).field("found", event.found);
  } else if (event.kind == station::Event::Kind::total_jump) {
    json.field("amount", event.amount).field("counted", event.counted);
  } else if (event.kind == station::Event::Kind::fallback) {
    json.field("cause", event.subject).field("status", event.error ? "failed" : "ok");
    if (event.error) json.field("reason", event.error->reason).field("error", event.error->message);
  } else if (event.kind == station::Event::Kind::ramp_started) {
    json.field("point", event.subject).field("from", event.from).field("to", event.to);
    json.field("seconds", seconds_of(event.length));
  }
  return json.close_object().take();
}

std::string result_json(const station::Result& result) {
  JsonWriter json;
  write_result(json.open_object(), result);
  return json.close_object().take();
}

std::string group_result_json(const station::GroupResult& result) {
  JsonWriter json;
  json.open_object().field("time", result.time);
  if (result.id) json.field("id", *result.id);
  json.field("status", name_of(result.status));
  if (result.status != station::Status::ok)
    json.field("reason", result.error.reason).field("error", result.error.message);
  json.key("results").open_object();
  for (const auto& [name, own] : result.members) {
    write_outcome(json.key(name).open_object(), own);
    json.close_object();
  }
  return json.close_object().close_object().take();
}

std::string stats_json(const bus::Plant& plant, const outlets::GatewayStatus& status, WallTime time,
                       bool with_stations) {
  JsonWriter json;
  json.open_object().field("time", time).key("buses").open_object();
  for (const auto* bus : plant.buses()) write_bus(json, *bus, with_stations);
  write_stats(json.close_object().key("store").open_object(), status.store);
  json.close_object().key("broker").open_object();
  json.field("index", status.broker.index).field("given_up", status.broker.given_up);
  write_sparkplug(json.close_object(), status);
  return json.close_object().take();
}

std::string_view kind_name(const drivers::Point& point) {
  constexpr std::array kinds{"number", "flag", "choice", "text", "action"};
  return kinds.at(static_cast<std::size_t>(point.kind));
}

void write_identity(JsonWriter& json, const drivers::Profile& profile, const drivers::Address& address) {
  json.field("model", profile.model).field("protocol", profile.protocol->traits().name);
  if (address.is_broadcast()) {
    json.field("address", address.text());
  } else {
    json.field("address", address.number);
  }
}

void write_scale(JsonWriter& json, const drivers::Scale& scale) {
  if (!scale.unit.empty()) json.field("unit", scale.unit);
  if (scale.range)
    json.key("range").open_array().value(scale.range->low).value(scale.range->high).close_array();
  if (scale.step) json.field("step", *scale.step);
  if (!scale.choices.empty()) json.field("choices", scale.choices);
}

void write_result(JsonWriter& json, const station::Result& result) {
  json.field("time", result.time);
  if (result.id) json.field("id", *result.id);
  json.field("op", name_of(result.operation));
  if (result.operation == station::Operation::set || result.operation == station::Operation::get)
    json.field("point", result.point);
  write_outcome(json, result);
}

void write_stats(JsonWriter& json, const station::ExchangeStats& stats) {
  json.field("exchanges", stats.exchanges).field("timeouts", stats.timeouts);
  json.field("bad_frames", stats.bad_frames).field("retries", stats.retries);
  json.field("polls", stats.polls).field("missed_polls", stats.missed_polls);
  json.field("reply_time_ms", Decimal{stats.reply_time / 10us, 2});
}

void write_stats(JsonWriter& json, const bus::BusStats& stats) {
  json.field("load", stats.load, 3).field("stray_bytes", stats.stray_bytes);
  write_stats(json, stats.total);
}

void write_stats(JsonWriter& json, const store::StoreStats& stats) {
  json.field("writable", stats.writable).field("spooled_states", stats.spooled_states);
  json.field("spooled_events", stats.spooled_events).field("spooled_bytes", stats.spooled_bytes);
  json.field("dropped_states", stats.dropped_states).field("dropped_events", stats.dropped_events);
}

void write_sparkplug(JsonWriter& json, const outlets::GatewayStatus& status) {
  const outlets::SparkplugStatus& sparkplug = status.sparkplug;
  if (!sparkplug.enabled()) return;
  json.key("sparkplug").open_object().field("state", sparkplug.state).field("index", sparkplug.broker.index);
  json.field("bd_seq", sparkplug.bd_seq)
      .field("births", sparkplug.births)
      .field("malformed", sparkplug.malformed);
  json.field("given_up", sparkplug.broker.given_up).field("spooled", status.store.spooled_metrics);
  json.field("dropped", status.store.dropped_metrics).close_object();
}

}  // namespace multidrop::json
