#include "daemon/bus/bus_runner.h"

#include <boost/asio/io_context.hpp>
#include <boost/asio/steady_timer.hpp>

#include "daemon/bus/port.h"

namespace multidrop {

class BusRunner::Driver : public PortListener, public std::enable_shared_from_this<Driver> {
 public:
  Driver(EventLoop& loop, const PortSettings& port, BusMaster& master)
      : master_(master), timer_(loop), port_(make_port(loop, port, *this)) {}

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
    const Step next = master_.advance(Moment::now());
    if (next.silence) port_->note_silence();
    if (!next.send.empty()) port_->send(next.send);
    if (next.wake == wake_) return;

    wake_ = next.wake;
    timer_.expires_at(wake_);
    if (wake_ == never) return;
    timer_.async_wait([weak = weak_from_this()](const boost::system::error_code& cancelled) {
      if (const auto self = cancelled ? nullptr : weak.lock()) {
        self->wake_ = never;
        self->step();
      }
    });
  }

 private:
  BusMaster& master_;
  boost::asio::steady_timer timer_;
  Instant wake_ = never;
  std::unique_ptr<Port> port_;
};

BusRunner::BusRunner(EventLoop& loop, const PortSettings& port, BusMaster& master)
    : driver_(std::make_shared<Driver>(loop, port, master)) {}

BusRunner::~BusRunner() = default;

void BusRunner::nudge() { driver_->step(); }

}  // namespace multidrop
