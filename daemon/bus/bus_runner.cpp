#include "daemon/bus/bus_runner.h"

#include "daemon/bus/port.h"
#include "daemon/host/alarm_clock.h"

namespace multidrop {

class BusRunner::Driver : public PortListener {
 public:
  Driver(EventLoop& loop, const PortSettings& port, BusMaster& master)
      : master_(master), alarm_(loop, [this] { step(); }), port_(make_port(loop, port, *this)) {}

  void on_open() override {
    master_.port_opened(Moment::now());
    step();
  }

  void on_closed(const std::string& cause) override {
    master_.port_closed(cause, Moment::now());
    step();
  }

  void on_bytes(std::string_view bytes) override {
    master_.hear(bytes, Moment::now());
    step();
  }

  void step() {
    const Moment now = Moment::now();
    const Step next = master_.advance(now);
    if (next.silence) port_->note_silence();
    if (!next.send.empty()) port_->send(next.send);
    alarm_.ring_by(next.urgent ? punctually(next.wake, now.steady) : next.wake);
  }

 private:
  BusMaster& master_;
  AlarmClock alarm_;
  std::unique_ptr<Port> port_;
};

BusRunner::BusRunner(EventLoop& loop, const PortSettings& port, BusMaster& master)
    : driver_(std::make_unique<Driver>(loop, port, master)) {}

BusRunner::~BusRunner() = default;

void BusRunner::nudge() { driver_->step(); }

}  // namespace multidrop
