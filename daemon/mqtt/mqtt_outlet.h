#pragma once

#include <functional>
#include <memory>

#include "daemon/bus/plant.h"
#include "daemon/host/event_loop.h"
#include "daemon/settings/settings.h"
#include "daemon/station/station_view.h"

namespace multidrop {

class Store;

/// Publishes the plant to the broker, and submits the commands that come from there.
class MqttOutlet : public StationListener {
 public:
  /// Copies what it needs of the settings. The store and the plant must outlast it.
  MqttOutlet(EventLoop& loop, const Settings& settings, Store& store, Plant& plant);
  /// Does not wait for the broker. Spools what `stop` has not dealt with.
  ~MqttOutlet() override;

  /// To be called once the plant has its stations, and after each reload. The first call starts connecting.
  void plant_changed();
  bool connected() const;
  /// Publishes waiting results and `offline`, and spools the rest. Posts `done` to the loop within 1.5 s,
  /// whatever the broker is doing; `done` may destroy the outlet.
  void stop(std::function<void()> done);

  void on_availability(const StationView& station) override;
  void on_meta(const StationView& station) override;
  void on_state(const StationView& station) override;
  void on_settings(const StationView& station) override;
  void on_alarms(const StationView& station) override;
  void on_event(const StationView& station, const Event& event) override;
  void on_result(const StationView& station, const Result& result) override;

 private:
  class Session;
  std::unique_ptr<Session> session_;
};

}  // namespace multidrop
