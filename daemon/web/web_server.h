#pragma once

#include <functional>
#include <memory>

#include "daemon/bus/plant.h"
#include "daemon/host/event_loop.h"
#include "daemon/web/gateway_status.h"

namespace multidrop {

/// The status page, its JSON, the health check and the metrics. It is made, called and destroyed on the
/// event loop, and serves clients from a thread of its own. Destroying it frees the port at once.
class WebServer : public StationListener {
 public:
  /// `settings.http` must be set; `settings` is not kept. `plant` and `status` are used on the loop only,
  /// and not before it next turns. Throws std::runtime_error, naming address and cause, if it cannot listen.
  WebServer(EventLoop& loop, const Settings& settings, Plant& plant, std::function<GatewayStatus()> status);
  ~WebServer() override;

  /// To be called when a reload has added, removed or replaced stations.
  void plant_changed();

  void on_meta(const StationView& station) override;
  void on_state(const StationView& station) override;
  void on_event(const StationView& station, const Event& event) override;
  void on_result(const StationView& station, const Result& result) override;

 private:
  class Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace multidrop
