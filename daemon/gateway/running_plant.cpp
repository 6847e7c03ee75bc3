#include "daemon/gateway/running_plant.h"

#include <algorithm>
#include <utility>

namespace multidrop::gateway {

RunningPlant::RunningPlant(EventLoop& loop, bus::Bus::StateLookup saved_states,
                           station::StationListener& listener, BrokerLookup broker)
    : loop_(loop), saved_states_(std::move(saved_states)), listener_(listener), broker_(std::move(broker)) {}

std::vector<const bus::BusView*> RunningPlant::buses() const {
  std::vector<const bus::BusView*> views;
  views.reserve(buses_.size());
  for (const RunningBus& running : buses_) views.push_back(running.bus.get());
  return views;
}

const station::StationView* RunningPlant::find(std::string_view station) const {
  const auto slot = stations_.find(station);
  return slot == stations_.end() ? nullptr : slot->second.station;
}

bool RunningPlant::submit(std::string_view station, station::Command command) {
  return supervisor_.submit(station, std::move(command), Moment::now());
}

void RunningPlant::submit_group(station::GroupCommand command) {
  supervisor_.submit(std::move(command), Moment::now());
}

std::optional<supervisor::Place> RunningPlant::locate(std::string_view station) {
  const auto found = stations_.find(station);
  if (found == stations_.end()) return std::nullopt;
  return supervisor::Place{found->second.bus->bus.get(), found->second.index};
}

void RunningPlant::wake(bus::Bus& bus) {
  const RunningBus& running = *stations_.at(bus.config().stations.front().name).bus;
  if (running.runner) running.runner->wake();
}

void RunningPlant::drain(std::span<const config::BusConfig> wanted) {
  for (RunningBus& running : buses_) {
    if (std::ranges::find(wanted, running.bus->config()) != wanted.end()) continue;
    running.draining = true;
    running.bus->drain(Moment::now());
  }
}

bool RunningPlant::drained() const {
  return std::ranges::all_of(
      buses_, [](const RunningBus& running) { return !running.draining || running.bus->idle(); });
}

void RunningPlant::close_drained() {
  for (RunningBus& running : buses_) {
    if (!running.draining) continue;
    running.bus->halt(Moment::now());
    running.runner.reset();
  }
  // The results of the groups that this has ended must not wait until an outlet has gone.
  timer_.fire_by(supervisor_.advance(Moment::now()));
}

void RunningPlant::apply(std::span<config::BusConfig> wanted, bool keep_frames) {
  // The closed buses stay in `before` until the new ones exist, which take over from them. That also keeps a
  // new station from getting an old one's address in memory, by which the outlets tell them apart.
  std::list<RunningBus> before = std::exchange(buses_, {});
  std::unordered_map<std::string_view, std::list<RunningBus>::iterator> open;
  station::Handover handover;
  for (auto running = before.begin(); running != before.end(); ++running) {
    if (running->runner) {
      open.emplace(running->bus->config().name, running);
      continue;
    }
    running->bus->hand_over(handover);
    for (const station::StationView* station : running->bus->stations()) stations_.erase(station->name());
  }

  for (config::BusConfig& config : wanted) {
    if (const auto kept = open.find(config.name); kept != open.end()) {
      buses_.splice(buses_.end(), before, kept->second);
    } else {
      add_stations(buses_.emplace_back(start(std::move(config))));
      buses_.back().bus->take_over(handover);
      supervisor_.attach(*buses_.back().bus, Moment::now());
    }
    buses_.back().bus->keep_frames(keep_frames);
  }
  for (const RunningBus& closed : before) supervisor_.detach(*closed.bus, handover, Moment::now());
}

void RunningPlant::add_stations(RunningBus& running) {
  std::size_t index = 0;
  for (const station::StationView* station : running.bus->stations()) {
    stations_.emplace(station->name(), StationSlot{&running, index++, station});
  }
}

RunningPlant::RunningBus RunningPlant::start(config::BusConfig config) {
  auto bus = std::make_unique<bus::Bus>(std::move(config), station::PollMode::continuous, saved_states_,
                                        listener_, Moment::now());
  auto runner = std::make_unique<bus::BusRunner>(loop_, bus->config().name, bus->config().port, *bus);
  return {std::move(bus), std::move(runner)};
}

}  // namespace multidrop::gateway
