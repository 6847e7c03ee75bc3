#include "tests/support/virtual_bus.h"

#include <algorithm>
#include <stdexcept>

#include "base/log.h"
#include "daemon/config/load.h"

namespace multidrop::test {
namespace {

config::BusConfig parse_bus(const std::vector<std::string>& stations,
                            const std::vector<std::string>& bus_keys) {
  std::string text = "gateway: test\nstate_dir: /nonexistent\nbuses:\n  wire:\n    port: /dev/virtual\n";
  for (const std::string& key : bus_keys) text += "    " + key + "\n";
  text += "    stations:\n";
  for (const std::string& station : stations) text += "      " + station + "\n";
  const config::LoadedConfig loaded = config::parse_config(text, "tests/support/virtual.yaml");
  if (!loaded.config) throw std::invalid_argument(loaded.errors.front());
  return loaded.config->buses.front();
}

std::unique_ptr<sim::Instrument> simulate(const config::StationConfig& station) {
  sim::InstrumentOptions options{.frozen = true};
  const bool is_users = station.profile->maker.empty();
  if (is_users || station.profile->maker == "Yokogawa")
    options.protocol = station.profile->protocol->traits().name;
  if (station.options.contains("bcc")) options.bcc = station.options.at("bcc");
  if (station.options.contains("control_code")) options.control_code = station.options.at("control_code");
  return sim::make_instrument(is_users ? "yokogawa-mvhk" : station.profile->model, station.address.number,
                              options);
}

}  // namespace

VirtualBus::VirtualBus(const std::vector<std::string>& stations, const std::vector<std::string>& bus_keys,
                       sim::LineOptions line_options)
    : bus_keys_(bus_keys), config_(parse_bus(stations, bus_keys)), line_(config_.port.speed, line_options) {
  log::redirect([this](log::Level, std::string_view line) { log_.emplace_back(line); });
  for (const config::StationConfig& station : config_.stations) {
    if (!station.address.is_broadcast())
      instruments_[station.name] = &line_.add(simulate(station), station.speed);
  }
  make_bus();
}

VirtualBus::~VirtualBus() { log::redirect({}); }

void VirtualBus::make_bus(const station::Handover& handover) {
  const auto saved_states = [this](const std::string& name) -> station::PersistentState& {
    return saved_states_.try_emplace(name, now_).first->second;
  };
  bus_ = std::make_unique<bus::Bus>(config_, station::PollMode::continuous, saved_states,
                                    static_cast<station::StationListener&>(*this), moment());
  bus_->take_over(handover);
  if (handover.stations.empty())
    supervisor_.emplace(static_cast<supervisor::Stations&>(*this),
                        static_cast<station::StationListener&>(*this));
  supervisor_->attach(*bus_, moment());
  plug();
}

std::optional<supervisor::Place> VirtualBus::locate(std::string_view station) {
  const std::size_t index = index_of(std::string{station});
  return index < config_.stations.size() ? std::optional{supervisor::Place{bus_.get(), index}} : std::nullopt;
}

Instant VirtualBus::supervise() {
  Instant next;
  do {
    supervisor_due_ = false;
    next = supervisor_->advance(moment());
  } while (supervisor_due_);
  return next;
}

Moment VirtualBus::moment() const { return {now_, WallTime{now_.time_since_epoch() + wall_offset_}}; }

void VirtualBus::run_for(Duration duration) {
  run_until([] { return false; }, duration);
}

bool VirtualBus::run_until(const std::function<bool()>& done, Duration limit) {
  const Instant end = now_ + limit;
  while (!done()) {
    if (now_ == end) return false;
    const Instant supervisor_wake = supervise();
    const bus::Step step = bus_->advance(moment());
    if (!step.send.empty()) {
      line_.send(step.send, now_, [&](const LineSpeed& speed) { return speed == step.speed; });
      if (after_send) after_send();
    }
    if (done()) break;
    if (supervisor_due_) continue;
    if (step.wake <= now_) throw std::logic_error("the bus asks to be woken at once, and would spin");
    now_ = std::min({step.wake, supervisor_wake, line_.next_delivery(), end});
    deliver();
  }
  return true;
}

void VirtualBus::deliver() {
  for (const sim::Delivery& delivery : line_.take_deliveries(now_)) {
    if (is_marked && is_marked(delivery.bytes)) {
      bus_->receive_marked(delivery.bytes, moment());
    } else {
      bus_->receive(delivery.bytes, moment());
    }
  }
}

void VirtualBus::start() {
  const auto started = [&] {
    return std::ranges::count(bus_->stations(), station::Availability::unknown,
                              &station::StationView::availability) == 0;
  };
  if (!run_until(started, 5min)) throw std::runtime_error("stations did not start:\n" + line_.log_text());
}

void VirtualBus::stop(Duration timeout) {
  run_until([&] { return bus_->idle(); }, timeout);
  halt();
  supervise();
}

void VirtualBus::reload(const std::vector<std::string>& stations) {
  drain();
  stop(60s);
  if (!stations.empty()) config_ = parse_bus(stations, bus_keys_);
  const std::unique_ptr<bus::Bus> old = std::move(bus_);
  station::Handover handover;
  old->hand_over(handover);
  make_bus(handover);
  supervisor_->detach(*old, handover, moment());
}

void VirtualBus::stall(Duration duration) {
  now_ += duration;
  deliver();
}

void VirtualBus::restart(Duration downtime) {
  drain();
  stop(supervisor_->begin_stop(moment()) ? 6500ms : 60s);
  supervisor_->end_stop(moment());
  for (auto& [name, state] : saved_states_) state.commit();
  crash(downtime);
}

void VirtualBus::crash(Duration downtime) {
  for (auto& [name, state] : saved_states_) state.crash();
  now_ += downtime;
  line_.take_deliveries(now_);
  make_bus();
}

std::size_t VirtualBus::index_of(const std::string& station) const {
  return std::ranges::find(config_.stations, station, &config::StationConfig::name) -
         config_.stations.begin();
}

void VirtualBus::submit(const std::string& station, station::Command command) {
  if (!supervisor_->submit(station, std::move(command), moment()))
    throw std::out_of_range("no station " + station);
}

void VirtualBus::submit(const std::string& station, const std::string& point, const std::string& value) {
  submit(station, {.point = point, .value = value});
}

station::Result VirtualBus::execute(const std::string& station, station::Command command) {
  std::optional<station::Result> result;
  command.done = [&](const station::Result& given) { result = given; };
  submit(station, std::move(command));
  if (!run_until([&] { return result.has_value(); }))
    throw std::runtime_error("no result:\n" + line_.log_text());
  return *result;
}

station::GroupResult VirtualBus::execute(station::GroupCommand command) {
  std::optional<station::GroupResult> result;
  command.done = [&](const station::GroupResult& given) { result = given; };
  submit(std::move(command));
  if (!run_until([&] { return result.has_value(); }, 10min))
    throw std::runtime_error("no result:\n" + line_.log_text());
  return *result;
}

station::Result VirtualBus::set(const std::string& station, const std::string& point,
                                const std::string& value) {
  return execute(station, {.point = point, .value = value});
}

station::Result VirtualBus::get(const std::string& station, const std::string& point) {
  return execute(station, {.operation = station::Operation::get, .point = point});
}

void VirtualBus::panel(const std::string& station, const std::string& name, double value) {
  instrument(station).set(name, value, now_);
}

double VirtualBus::panel(const std::string& station, const std::string& name) {
  return instrument(station).get(name, now_);
}

std::vector<sim::Exchange> VirtualBus::exchanges(const std::string& station) const {
  const int address = config_.stations.at(index_of(station)).address.number;
  std::vector<sim::Exchange> found;
  for (const sim::Exchange& exchange : line_.log()) {
    if (exchange.address == address) found.push_back(exchange);
  }
  return found;
}

std::string VirtualBus::breaches() const {
  std::string text;
  for (const sim::Breach& breach : line_.breaches()) text += breach.text() + "\n";
  return text;
}

const station::StationView& VirtualBus::station(const std::string& name) const {
  return *bus_->stations().at(index_of(name));
}

std::string VirtualBus::value(const std::string& station, const std::string& point) {
  const Published& seen = published(station);
  for (const auto* snapshots : {&seen.states, &seen.settings}) {
    if (snapshots->empty()) continue;
    for (const station::Sample& sample : snapshots->back().samples) {
      if (sample.point->name == point) return text_of(sample.reading);
    }
  }
  return "absent";
}

int VirtualBus::logged(std::string_view text) const {
  return static_cast<int>(
      std::ranges::count_if(log_, [&](const std::string& line) { return line.contains(text); }));
}

void VirtualBus::on_state(const station::StationView& station) {
  published(station.name()).states.push_back(station.state());
}

void VirtualBus::on_settings(const station::StationView& station) {
  published(station.name()).settings.push_back(station.settings());
}

void VirtualBus::on_alarms(const station::StationView& station) {
  Published& seen = published(station.name());
  seen.alarms = station.alarms()->active;
  seen.unknown_alarms.clear();
  for (const auto& alarm : station.alarms()->unknown) seen.unknown_alarms.push_back(alarm.name);
}

void VirtualBus::on_event(const station::StationView& station, const station::Event& event) {
  published(station.name()).event_details.push_back(event);
  published(station.name())
      .events.push_back(std::string{name_of(event.kind)} + (event.subject.empty() ? "" : " ") +
                        event.subject);
}

void VirtualBus::on_result(const station::StationView& station, const station::Result& result) {
  published(station.name()).results.push_back(result);
}

std::string text_of(const drivers::Reading& reading) {
  return reading.good() ? drivers::to_text(reading.value) : "null " + std::string{name_of(reading.quality)};
}

std::string summary(const station::Result& result) {
  std::string text{name_of(result.status)};
  if (!result.error.reason.empty()) text += " " + result.error.reason;
  if (result.reading) text += " " + text_of(*result.reading);
  return result.persisted ? text + " persisted" : text;
}

}  // namespace multidrop::test
