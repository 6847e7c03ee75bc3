#include "daemon/supervisor/supervisor.h"

#include <algorithm>

namespace multidrop::supervisor {
namespace {

constexpr Duration broker_check_interval = 100ms;

}  // namespace

void Supervisor::attach(bus::Bus& bus, Moment now) {
  for (const config::StationConfig& config : bus.config().stations) {
    forget(config.name);
    if (!config.fallback) continue;
    with_fallback_.insert(config.name);
    if (config.fallback->broker_lost) with_broker_lost_.insert(config.name);
    const auto on_lapse = [this, name = config.name](const std::vector<std::string>& partners) {
      for (const std::string& partner : partners) lapses_.emplace_back(partner, name);
      stations_.wake_supervisor();
    };
    act_on(
        config.name,
        [&](station::Station&, station::Fallback& fallback) {
          fallback.set_lapse_handler(on_lapse);
          fallback.broker().on_brokers(brokers_, now.steady);
        },
        now);
  }
  stations_.wake_supervisor();
}

void Supervisor::detach(bus::Bus& closed, const station::Handover& handover, Moment now) {
  const std::vector<config::StationConfig>& configs = closed.config().stations;
  for (std::size_t i = 0; i < configs.size(); ++i) {
    if (!configs[i].fallback || stations_.locate(configs[i].name)) continue;
    forget(configs[i].name);
    closed.act_on(i, [&](station::Station& old) { pass_on(closed.config(), old, handover, now); }, now);
  }
}

void Supervisor::forget(const std::string& station) {
  with_fallback_.erase(station);
  with_broker_lost_.erase(station);
}

void Supervisor::pass_on(const config::BusConfig& bus, station::Station& old,
                         const station::Handover& handover, Moment now) {
  for (const std::string& name : with_fallback_) {
    // A station that has only moved to this address has a lease of its own.
    if (handover.stations.contains(name)) continue;
    const auto place = stations_.locate(name);
    if (!place || place->bus->config().port.name != bus.port.name) continue;
    const config::StationConfig& config = place->bus->config().stations[place->index];
    if (config.address != old.config().address || config.profile->model != old.profile().model) continue;
    return act_on(
        name,
        [&](station::Station&, station::Fallback& fallback) {
          fallback.take_over_renamed(*old.fallback(), now.steady);
        },
        now);
  }
  old.fallback()->discard();
}

bool Supervisor::submit(std::string_view station, station::Command command, Moment now) {
  const auto place = stations_.locate(station);
  if (!place) return false;
  note_broker(command);
  if (command.ramp && command.operation == station::Operation::set) {
    groups_.submit_ramp(station, std::move(command), now);
  } else {
    place->bus->submit(place->index, std::move(command), now);
    stations_.wake(*place->bus);
  }
  return true;
}

void Supervisor::submit(station::GroupCommand command, Moment now) {
  note_broker(command.common);
  groups_.submit(std::move(command), now);
}

Instant Supervisor::advance(Moment now) {
  watch_broker(now);
  while (!lapses_.empty()) {
    const auto lapse = lapses_.back();
    lapses_.pop_back();
    act_on(
        lapse.first,
        [&](station::Station& station, station::Fallback& fallback) {
          if (fallback.lease().is_shared_with(lapse.second))
            station.fire_fallback(station::FallbackCause::lease, now);
        },
        now);
  }
  return std::min(groups_.advance(now),
                  with_broker_lost_.empty() ? never : now.steady + broker_check_interval);
}

void Supervisor::note_broker(const station::Command& command) {
  has_heard_client_ =
      has_heard_client_ || (command.broker && std::ranges::count(brokers_, *command.broker) == 0);
}

void Supervisor::watch_broker(Moment now) {
  if (with_broker_lost_.empty()) return;
  const std::vector<std::size_t> before = std::exchange(brokers_, stations_.connected_brokers());
  // A command may have come through a connection that was gone before it was ever seen.
  if (!std::exchange(has_heard_client_, false) && before == brokers_) return;
  for_each_fallback([&](station::Station&,
                        station::Fallback& fallback) { fallback.broker().on_brokers(brokers_, now.steady); },
                    now);
}

void Supervisor::extend_leases(Moment now) {
  for_each_fallback(
      [&](station::Station&, station::Fallback& fallback) { fallback.lease().renew(now.steady); }, now);
}

bool Supervisor::begin_stop(Moment now) {
  bool any = false;
  for_each_fallback(
      [&](station::Station& station, station::Fallback&) {
        if (!station.config().fallback->on_stop) return;
        station.fire_fallback(station::FallbackCause::stop, now);
        any = true;
      },
      now);
  return any;
}

void Supervisor::end_stop(Moment now) {
  for_each_fallback(
      [&](station::Station&, station::Fallback& fallback) {
        fallback.give_up({"stopping", "the gateway stopped first, and writes it when it starts again"}, now);
      },
      now);
  groups_.advance(now);
}

void Supervisor::act_on(const std::string& station, const Action& action, Moment now) {
  const auto place = stations_.locate(station);
  if (!place) return;
  place->bus->act_on(
      place->index,
      [&](station::Station& found) {
        if (found.fallback() != nullptr) action(found, *found.fallback());
      },
      now);
  stations_.wake(*place->bus);
}

void Supervisor::for_each_fallback(const Action& action, Moment now) {
  for (const std::string& station : with_fallback_) act_on(station, action, now);
}

}  // namespace multidrop::supervisor
