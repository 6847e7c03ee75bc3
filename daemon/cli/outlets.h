#pragma once

#include <memory>

#include "daemon/mqtt/mqtt_outlet.h"
#include "daemon/web/web_server.h"

namespace multidrop::cli {

/// Passes what the stations report to whichever outlets there are.
struct Outlets : StationListener {
  void on_availability(const StationView& station) override {
    tell(&StationListener::on_availability, station);
  }
  void on_meta(const StationView& station) override { tell(&StationListener::on_meta, station); }
  void on_state(const StationView& station) override { tell(&StationListener::on_state, station); }
  void on_settings(const StationView& station) override { tell(&StationListener::on_settings, station); }
  void on_alarms(const StationView& station) override { tell(&StationListener::on_alarms, station); }
  void on_event(const StationView& station, const Event& event) override {
    tell(&StationListener::on_event, station, event);
  }
  void on_result(const StationView& station, const Result& result) override {
    tell(&StationListener::on_result, station, result);
  }

  std::unique_ptr<MqttOutlet> mqtt;
  std::unique_ptr<WebServer> web;

 private:
  template <typename... Args>
  void tell(void (StationListener::*news)(const Args&...), const Args&... args) {
    if (mqtt) (*mqtt.*news)(args...);
    if (web) (*web.*news)(args...);
  }
};

}  // namespace multidrop::cli
