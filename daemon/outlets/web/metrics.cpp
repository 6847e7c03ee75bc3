#include "daemon/outlets/web/metrics.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <utility>

#include "base/text.h"

namespace multidrop::web {
namespace {

using Labels = std::initializer_list<std::pair<std::string_view, std::string_view>>;

/// Writes Prometheus's text format. `add` appends a sample to the metric last passed to `begin`.
class MetricsWriter {
 public:
  /// By Prometheus's convention, a name that ends in `_total` is a counter.
  MetricsWriter& begin(std::string_view name, std::string_view help) {
    name_ = fmt::format("multidrop_{}", name);
    const auto* type = name.ends_with("_total") ? "counter" : "gauge";
    text_ += fmt::format("# HELP {0} {1}\n# TYPE {0} {2}\n", name_, help, type);
    return *this;
  }

  void add(Labels labels, const auto& number) {
    text_ += name_;
    char separator = '{';
    for (const auto& [label, text] : labels) {
      text_ += std::exchange(separator, ',');
      text_ += label;
      append_label_value(text);
    }
    if (labels.size() > 0) text_ += '}';
    text_ += fmt::format(" {}\n", number);
  }
  void add(Labels labels, bool flag) { add(labels, flag ? 1 : 0); }

  std::string take() { return std::move(text_); }

 private:
  void append_label_value(std::string_view text) {
    text_ += "=\"";
    for (const char character : printable(text)) {
      if (character == '"' || character == '\\') text_ += '\\';
      text_ += character;
    }
    text_ += '"';
  }

  std::string name_;
  std::string text_;
};

void add_gateway(MetricsWriter& out, const PlantCopy& plant) {
  const auto& store = plant.status.store;
  out.begin("gateway_info", "The gateway's name and version.")
      .add({{"gateway", plant.gateway}, {"version", MULTIDROP_VERSION}}, 1);
  out.begin("broker_connected", "Whether the broker is connected.").add({}, plant.status.broker_connected);
  out.begin("broker_given_up_total", "Messages that the broker would not take.")
      .add({}, plant.status.broker.given_up);
  out.begin("store_writable", "Whether the store can be written.").add({}, store.writable);
  out.begin("spool_bytes", "The size of the outage spool.").add({}, store.spooled_bytes);
  out.begin("spool_messages", "Messages waiting in the outage spool.");
  out.add({{"kind", "state"}}, store.spooled_states);
  out.add({{"kind", "event"}}, store.spooled_events);
  out.begin("spool_dropped_total", "Messages that the outage spool could not keep.");
  out.add({{"kind", "state"}}, store.dropped_states);
  out.add({{"kind", "event"}}, store.dropped_events);
  if (!plant.status.sparkplug.enabled()) return;
  out.begin("sparkplug_online", "Whether the Sparkplug node has been born.")
      .add({}, plant.status.sparkplug.state == "online");
  out.begin("sparkplug_malformed_total", "Sparkplug messages that were dropped.")
      .add({}, plant.status.sparkplug.malformed);
}

void add_buses(MetricsWriter& out, const std::vector<BusCopy>& buses) {
  out.begin("bus_port_open", "Whether the bus's port is open.");
  for (const auto& bus : buses) out.add({{"bus", bus.name}}, bus.port_open);
  out.begin("bus_load_ratio", "The share of recent time spent in exchanges and their gaps.");
  for (const auto& bus : buses) out.add({{"bus", bus.name}}, bus.stats.load);
  out.begin("bus_busy_seconds_total", "Time spent in exchanges and their gaps.");
  for (const auto& bus : buses) out.add({{"bus", bus.name}}, to_seconds(bus.stats.busy));
  out.begin("bus_stray_bytes_total", "Bytes heard that belonged to no reply.");
  for (const auto& bus : buses) out.add({{"bus", bus.name}}, bus.stats.stray_bytes);
}

void add_stations(MetricsWriter& out, const std::vector<StationCopy>& stations) {
  out.begin("station_info", "What and where the station is.");
  for (const auto& station : stations) {
    out.add({{"station", station.name},
             {"bus", station.bus},
             {"model", station.profile->model},
             {"address", station.address.text()}},
            1);
  }
  const auto add_each = [&](auto measure) {
    for (const auto& station : stations)
      out.add({{"station", station.name}, {"bus", station.bus}}, measure(station));
  };
  out.begin("station_up", "Whether the station is online.");
  add_each([](const StationCopy& station) { return station.availability == station::Availability::online; });
  out.begin("reply_time_seconds", "A moving average of the time from a request's end to its reply's start.");
  add_each([](const StationCopy& station) { return to_seconds(station.stats.reply_time); });

  struct Counter {
    std::string_view name;
    std::string_view help;
    std::uint64_t station::ExchangeStats::* count;
  };
  constexpr std::array counters{
      Counter{"exchanges_total", "Requests sent.", &station::ExchangeStats::exchanges},
      Counter{"timeouts_total", "Requests that got no reply.", &station::ExchangeStats::timeouts},
      Counter{"bad_frames_total", "Replies dropped as corrupt or cut short.",
              &station::ExchangeStats::bad_frames},
      Counter{"retries_total", "Requests sent again.", &station::ExchangeStats::retries},
      Counter{"polls_total", "Polls completed.", &station::ExchangeStats::polls},
      Counter{"missed_polls_total", "Polls that the bus had no time for.",
              &station::ExchangeStats::missed_polls}};
  for (const auto& counter : counters) {
    out.begin(counter.name, counter.help);
    add_each([&](const StationCopy& station) { return station.stats.*counter.count; });
  }
}

void add_readings(MetricsWriter& out, const std::vector<StationCopy>& stations) {
  const auto for_each_sample = [&](auto visit) {
    for (const auto& station : stations) {
      for (const auto& sample : station.samples) visit(station.name, *sample.point, sample);
    }
  };
  out.begin("reading", "A live number in the instrument's unit, or a flag. Absent unless it is good.");
  for_each_sample([&](std::string_view station, const drivers::Point& point, const SampleCopy& sample) {
    const Labels labels{{"station", station}, {"point", point.name}, {"unit", sample.unit}};
    if (point.computed || !sample.reading.good()) return;
    if (const auto* number = sample.reading.number()) out.add(labels, number->text());
    if (const auto* flag = std::get_if<bool>(&sample.reading.value)) out.add(labels, *flag);
  });
  out.begin("reading_choice", "The choice that a live point now holds.");
  for_each_sample([&](std::string_view station, const drivers::Point& point, const SampleCopy& sample) {
    if (point.kind != drivers::Point::Kind::choice || !sample.reading.good()) return;
    out.add({{"station", station}, {"point", point.name}, {"choice", drivers::to_text(sample.reading.value)}},
            1);
  });
  out.begin("reading_fault", "Why a live point has no value.");
  for_each_sample([&](std::string_view station, const drivers::Point& point, const SampleCopy& sample) {
    if (sample.reading.good()) return;
    out.add({{"station", station}, {"point", point.name}, {"quality", name_of(sample.reading.quality)}}, 1);
  });
  out.begin("reading_timestamp_seconds",
            "When a live point was read, if that was over a second before the rest.");
  for_each_sample([&](std::string_view station, const drivers::Point& point, const SampleCopy& sample) {
    if (!sample.time) return;
    out.add({{"station", station}, {"point", point.name}},
            Decimal{sample.time->time_since_epoch() / 1ms, 3}.text());
  });
  out.begin("lifetime_total", "The gateway's own total of the flow, which never falls.");
  for_each_sample([&](std::string_view station, const drivers::Point& point, const SampleCopy& sample) {
    const auto* total = sample.reading.number();
    if (point.computed && total != nullptr)
      out.add({{"station", station}, {"unit", sample.unit}}, total->text());
  });
}

bool is_known(const StationCopy& station, const std::string& alarm) {
  const auto& unknown = station.unknown_alarms;
  return station.availability != station::Availability::offline &&
         std::ranges::find(unknown, alarm, &station::UnknownAlarm::name) == unknown.end();
}

void add_alarms(MetricsWriter& out, const std::vector<StationCopy>& stations) {
  out.begin("alarm_active", "Whether the alarm is active. While it cannot be read: 1 if it was, or absent.");
  for (const auto& station : stations) {
    if (!station.alarms) continue;
    for (const drivers::PointId alarm : station.profile->alarms) {
      const drivers::Point& point = station.profile->points[alarm];
      const bool active = std::ranges::find(*station.alarms, point.name) != station.alarms->end();
      if (active || is_known(station, point.name))
        out.add({{"station", station.name}, {"alarm", point.name}}, active);
    }
  }
  out.begin("alarm_unknown", "An alarm that cannot be read, although its station answers.");
  for (const auto& station : stations) {
    for (const auto& alarm : station.unknown_alarms)
      out.add({{"station", station.name}, {"alarm", alarm.name}}, 1);
  }
}

void add_supervision(MetricsWriter& out, const std::vector<StationCopy>& stations) {
  const auto add_each = [&](auto measure) {
    for (const auto& station : stations) {
      if (station.has_fallback) out.add({{"station", station.name}}, measure(station));
    }
  };
  out.begin("fallback_active", "Whether the station's fallback has fired, and is still in force.");
  add_each([](const StationCopy& station) { return station.supervision && station.supervision->fallback; });
  out.begin("fallback_pending", "Whether a fallback that has fired is not known to hold.");
  add_each([](const StationCopy& station) { return station.has_pending_fallback(); });
  out.begin("lease_left_seconds", "The time in which the station's lease must be renewed. Zero without one.");
  add_each([](const StationCopy& station) { return to_seconds(station.lease_left); });
  out.begin("ramp_target", "The value that a running ramp leads to.");
  for (const auto& station : stations) {
    if (!station.supervision) continue;
    for (const auto& ramp : station.supervision->ramps)
      out.add({{"station", station.name}, {"point", ramp.point}}, ramp.to.text());
  }
}

}  // namespace

HttpResponse render_metrics(const PlantCopy& plant) {
  MetricsWriter out;
  add_gateway(out, plant);
  add_buses(out, plant.buses);
  add_stations(out, plant.stations);
  add_readings(out, plant.stations);
  add_alarms(out, plant.stations);
  add_supervision(out, plant.stations);
  return HttpResponse::of(200, "text/plain; version=0.0.4; charset=utf-8", out.take());
}

}  // namespace multidrop::web
