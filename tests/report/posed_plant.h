#pragma once

#include <deque>
#include <map>
#include <stdexcept>

#include "daemon/bus/plant.h"
#include "daemon/settings/load.h"

namespace multidrop {

/// 2026-03-01T08:15:00.250Z.
inline constexpr WallTime posed_time{1'772'352'900'250ms};

inline Decimal digits(std::string_view text) { return Decimal::parse(text).value(); }

/// A station that holds whatever a test gives it, with no wire behind it.
struct PosedStation : StationView {
  explicit PosedStation(StationSettings given) : config{std::move(given)} {}

  const StationSettings& settings() const override { return config; }
  Availability availability() const override { return presence; }
  const std::string& epoch() const override { return epoch_name; }
  const Snapshot& state() const override { return live; }
  Snapshot instrument_settings() const override { return stored; }
  const std::optional<Alarms>& alarms() const override { return raised; }
  Scale scale(const Point& point) const override {
    return scales.contains(point.name) ? scales.at(point.name) : Scale{};
  }
  const ExchangeStats& stats() const override { return counts; }

  Sample good(std::string_view point, Value value) const {
    return {profile().find(point), {Quality::good, std::move(value)}};
  }
  Sample bad(std::string_view point, Quality quality) const { return {profile().find(point), {quality}}; }

  StationSettings config;
  Availability presence = Availability::online;
  std::string epoch_name = "e1";
  Snapshot live{posed_time};
  Snapshot stored{posed_time};
  std::optional<Alarms> raised;
  std::map<std::string, Scale> scales;
  ExchangeStats counts;
};

struct PosedBus : BusView {
  explicit PosedBus(const BusSettings& given)
      : config{given}, members{given.stations.begin(), given.stations.end()} {}

  const BusSettings& settings() const override { return config; }
  bool port_open() const override { return open; }
  BusStats stats() const override { return counts; }
  std::vector<const StationView*> stations() const override {
    std::vector<const StationView*> views;
    for (const auto& station : members) views.push_back(&station);
    return views;
  }
  std::vector<FrameRecord> frames(const StationView& /*station*/) const override { return last_frames; }

  BusSettings config;
  std::deque<PosedStation> members;
  bool open = true;
  BusStats counts;
  std::vector<FrameRecord> last_frames;
};

struct PosedPlant : Plant {
  /// One bus, `gas`, with these stations: "argon: {model: azbil-mpc, address: 1}, ...".
  explicit PosedPlant(const std::string& stations) {
    auto loaded = parse_settings(
        "gateway: g\nstate_dir: /unused\nbuses: {gas: {port: /dev/ttyS9, baud: 9600, format: 8E1, stations: "
        "{" +
            stations + "}}}",
        "posed.yaml");
    if (!loaded.settings) throw std::invalid_argument{loaded.errors.front()};
    settings = std::move(*loaded.settings);
    members.emplace_back(settings.buses.front());
  }

  std::vector<const BusView*> buses() const override {
    std::vector<const BusView*> views;
    for (const auto& each : members) views.push_back(&each);
    return views;
  }
  const StationView* find(std::string_view name) const override {
    for (const auto& each : members) {
      for (const auto& station : each.members) {
        if (station.name() == name) return &station;
      }
    }
    return nullptr;
  }
  bool submit(std::string_view /*station*/, Command /*command*/) override {
    throw std::logic_error{"an outlet wrote"};
  }

  PosedBus& bus() { return members.front(); }
  PosedStation& station(std::size_t index = 0) { return bus().members.at(index); }

  Settings settings;
  std::deque<PosedBus> members;
};

}  // namespace multidrop
