#include "daemon/bus/line_monitor.h"

#include <algorithm>
#include <utility>

#include "base/log.h"
#include "daemon/port/limitations.h"

namespace multidrop::bus {
namespace {

constexpr Duration load_window = 10s;
constexpr auto summary_period = 15min;
/// Fewer stray bytes than this are only a line driver switching on or off.
constexpr std::size_t min_frame = 5;

}  // namespace

void LineMonitor::adapter_found(const port::Adapter& adapter) {
  if (std::exchange(last_adapter_, adapter.text()) == adapter.text()) return;
  for (const port::Limitation& limitation : port::limitations_of(adapter, config_)) {
    log::write(limitation.matters ? log::Level::warning : log::Level::debug,
               fmt::format("bus {}: {}: {}", config_.name, config_.port.name, limitation.text));
  }
}

void LineMonitor::port_opened() {
  const config::PortConfig& port = config_.port;
  log::debug("bus {}: opened {}{}{}", config_.name, port.name, port.speed.is_serial() ? " at " : "",
             port.speed.text());
}

void LineMonitor::port_closed(const std::string& cause) {
  stats_.load = 0;
  if (std::exchange(last_port_error_, cause) != cause) log::error("bus {}: {}", config_.name, cause);
}

void LineMonitor::on_exchange(const station::Outcome& outcome, Echo echo, Instant now) {
  stats_.busy += outcome.bus_time;
  const Duration window = now - window_start_;
  if (window >= load_window || (!load_settled_ && window > 0s)) {
    stats_.load = std::min(1.0, to_seconds(stats_.busy - busy_before_window_) / to_seconds(window));
  }
  if (window >= load_window) {
    load_settled_ = true;
    window_start_ = now;
    busy_before_window_ = stats_.busy;
  }

  if (outcome.kind == station::Outcome::Kind::replied) last_port_error_.clear();
  if (outcome.kind != station::Outcome::Kind::bad_frame)
    on_stray_bytes(outcome.stray_bytes, outcome.stray_bytes, now);
  if (echo == Echo::present && !config_.port.echo && !std::exchange(echo_logged_, true)) {
    log::warning("bus {}: the adapter hears its own requests; give the bus \"echo: true\"", config_.name);
  }
  ++exchanges_since_summary_;
  if (outcome.kind == station::Outcome::Kind::timeout || outcome.kind == station::Outcome::Kind::bad_frame)
    ++failures_since_summary_;
  summarise(now);
}

void LineMonitor::on_stray_bytes(std::size_t bytes, std::size_t run, Instant now) {
  stats_.stray_bytes += bytes;
  if (run < min_frame || now < next_stray_warning_) return;
  next_stray_warning_ = now + summary_period;
  log::warning(
      "bus {}: hearing bytes that answer no request; look for a second master, two instruments at one "
      "address, a wrong speed or format, or a timeout that is too short",
      config_.name);
}

void LineMonitor::on_demand_changed(double load) {
  if (load <= 1 || std::exchange(overload_logged_, true)) return;
  log::warning(
      "bus {}: the polls need more than the wire can carry; stations take turns, and missed polls are "
      "dropped",
      config_.name);
}

void LineMonitor::summarise(Instant now) {
  if (now - summary_at_ < summary_period) return;
  if (failures_since_summary_ > 0) {
    log::info("bus {}: {} of {} exchanges went unanswered in the last {} minutes", config_.name,
              failures_since_summary_, exchanges_since_summary_, summary_period.count());
  }
  summary_at_ = now;
  exchanges_since_summary_ = failures_since_summary_ = 0;
}

}  // namespace multidrop::bus
