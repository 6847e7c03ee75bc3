#include "tests/daemon/bus/simulation/fault_source.h"

#include <fmt/core.h>

namespace multidrop::bus::soak {
namespace {

/// How soon points are back after a fault has ended. Probes have 2 % of a bus on which three stations may
/// need them and some are lost. The tests of single faults hold the usual times.
constexpr Duration recovery = 120s;
/// Commands do not wait for probes, except those that bring a station back online.
constexpr Duration command_recovery = 45s;

}  // namespace

FaultSource::FaultSource(Episode& episode, StationRig& rig)
    : episode_(episode), rig_(rig), instrument_(rig.observer.instrument) {
  const Instant now = episode.now();
  if (episode.scenario.has_counter()) instrument_.set("total", episode.random.chance(0.5) ? 5000 : 25, now);
  if (episode.scenario.name == "mpc") instrument_.poke("5004", 1, now);  // Two presets.
  if (episode.scenario.name == "mpc" || episode.scenario.is_lintec()) instrument_.set("setpoint", 5, now);
  move_inputs();
  instrument_.set("wander", 5, now);
  instrument_.freeze(false, now);
}

void FaultSource::step() {
  sim::Random& random = episode_.random;
  for (std::optional<Spell>* spell : {&outage_, &register_fault_, &habit_, &alarm_}) {
    if (*spell && (*spell)->until <= episode_.now()) finish(*spell);
  }
  if (!outage_ && random.chance(0.001)) outage_ = power_off();
  if (!outage_ && !register_fault_ && episode_.scenario.is_modbus() && random.chance(0.0005))
    outage_ = unreachable();
  if (!register_fault_ && !outage_ && random.chance(0.003)) register_fault_ = start_register_fault();
  if (!habit_ && random.chance(0.01)) habit_ = start_habit();
  if (!alarm_ && random.chance(0.003)) alarm_ = raise_alarm();
  if (random.chance(0.008)) strike();
  const std::vector<std::string>& inputs = episode_.scenario.inputs;
  // A change of scaling can take a meter's flow out of its range, where it is rightly null.
  const bool too_high = !inputs.empty() && instrument_.peek(inputs[0], episode_.now()) > 4000;
  if (random.chance(inputs.size() > 1 || too_high ? 1 : 0.02)) move_inputs();
}

void FaultSource::strike() {
  rig_.commands.check_changes();
  const std::size_t choice = episode_.random.below(10);
  if (choice < 6) {
    if (!rig_.observer.scalings.empty())
      rig_.observer.change_scaling(episode_.random.below(rig_.observer.scalings.size()));
  } else if (outage_) {
    return;
  } else if (choice < 8) {
    outage_ = busy();
  } else {
    note("power cut");
    cut_power([this] { instrument_.cycle_power(episode_.now()); });
  }
}

void FaultSource::end_all() {
  for (std::optional<Spell>* spell : {&outage_, &register_fault_, &habit_, &alarm_}) finish(*spell);
}

void FaultSource::finish(std::optional<Spell>& spell) {
  rig_.commands.check_changes();
  if (spell) std::exchange(spell, std::nullopt)->end();
}

void FaultSource::cut_power(const std::function<void()>& cut) {
  rig_.commands.check_changes();
  rig_.total.cut_power(cut);
  rig_.observer.last_power_cut = episode_.now();
}

FaultSource::Spell FaultSource::power_off() {
  instrument_.switch_off(episode_.now());
  return start_outage("off", episode_.between(200ms, episode_.random.chance(0.7) ? 8s : 60s), false,
                      [this] { cut_power([this] { instrument_.switch_on(episode_.now()); }); });
}

FaultSource::Spell FaultSource::busy() {
  const Duration length = episode_.between(100ms, episode_.random.chance(0.7) ? 700ms : 20s);
  instrument_.set_busy(length, episode_.now());
  return start_outage(fmt::format("busy for {} ms", length / 1ms), length, true, [] {});
}

FaultSource::Spell FaultSource::unreachable() {
  instrument_.refuse("all", episode_.random.chance(0.5) ? 0x0A : 0x0B);
  return start_outage("unreachable", episode_.between(200ms, 60s), false,
                      [this] { instrument_.restore("all"); });
}

FaultSource::Spell FaultSource::start_outage(const std::string& name, Duration length, bool is_busy,
                                             std::function<void()> end) {
  note(name);
  rig_.readings.block_all(is_busy);
  ++rig_.observer.blocking_faults;
  return {episode_.now() + length, [this, name, end = std::move(end)] {
            end();
            note("no longer " + name);
            rig_.readings.unblock_all(recovery);
            --rig_.observer.blocking_faults;
            rig_.observer.troubled_until =
                std::max(rig_.observer.troubled_until, episode_.now() + command_recovery);
          }};
}

FaultSource::Spell FaultSource::start_register_fault() {
  const Scenario& scenario = episode_.scenario;
  const std::size_t choice = episode_.random.below(10);
  if (choice == 0) return read_only_whole();
  if (choice == 1) return clamp();
  if (choice == 2 && !scenario.unlisted.empty()) {
    const Region& region = episode_.pick(scenario.unlisted);
    instrument_.misreport(region.registers, region.code);
    rig_.observer.misreports_alarm = region.registers == scenario.watches.back().name;
    return start_region_fault(region, "unlisted");
  }
  const Region& region = episode_.pick(scenario.regions);
  if (choice < 6 || scenario.is_lintec()) {
    instrument_.silence(region.registers);
    return start_region_fault(region, "silent");
  }
  const bool failure = scenario.is_modbus() && episode_.random.chance(0.5);
  instrument_.refuse(region.registers, failure ? std::optional(4) : std::nullopt);
  return start_region_fault(region, "refused");
}

FaultSource::Spell FaultSource::start_region_fault(const Region& region, const std::string& name) {
  note(region.registers + " " + name);
  rig_.readings.block(region.costs);
  rig_.observer.has_register_fault = true;
  rig_.observer.blocking_faults += region.blocks_commands ? 1 : 0;
  const Duration length = episode_.between(300ms, episode_.random.chance(0.5) ? 5s : 120s);
  return {episode_.now() + length, [this, &region] {
            note(region.registers + " restored");
            instrument_.restore(region.registers);
            rig_.observer.has_register_fault = rig_.observer.misreports_alarm = false;
            rig_.readings.unblock(region.costs, recovery);
            frames_split_until_ = episode_.now() + recovery + 60s;
            if (!region.blocks_commands) return;
            --rig_.observer.blocking_faults;
            rig_.observer.troubled_until =
                std::max(rig_.observer.troubled_until, episode_.now() + command_recovery);
          }};
}

FaultSource::Spell FaultSource::read_only_whole() {
  // A real device has this from the start, so it never meets frames that were split for another fault.
  if (episode_.now() < frames_split_until_) return {episode_.now(), [] {}};
  const std::string& registers = episode_.scenario.whole;
  note(registers + " only whole");
  instrument_.read_only_whole(registers);
  rig_.observer.reads_only_whole = true;
  return {episode_.now() + episode_.between(10s, 120s), [this, &registers] {
            note(registers + " restored");
            instrument_.restore(registers);
            rig_.observer.reads_only_whole = false;
          }};
}

FaultSource::Spell FaultSource::clamp() {
  const std::string& name = episode_.scenario.targets[0].writes[0];
  Observer& observer = rig_.observer;
  // The same count each time, since a write that was clamped may be carried out after the spell.
  observer.clamp = 200;
  instrument_.clamp(name, 0, *observer.clamp);
  observer.last_clamp = never;
  note(name + " clamps");
  return {episode_.now() + episode_.between(5s, 60s), [this, &name] {
            note(name + " restored");
            instrument_.restore(name);
            rig_.observer.last_clamp = episode_.now();
          }};
}

FaultSource::Spell FaultSource::start_habit() {
  sim::Random& random = episode_.random;
  sim::InstrumentFaults& faults = instrument_.faults;
  // All within the default `settle` of a second.
  if (random.chance(0.5)) faults.write_delay = episode_.between(20ms, 700ms);
  faults.acknowledge = faults.write_delay > 0s && random.chance(0.4);
  if (random.chance(0.25)) faults.busy_after_write = episode_.between(20ms, 700ms);
  if (random.chance(0.25)) faults.sleep_after = episode_.between(1500ms, 6s);
  // Modbus ASCII allows a second. The other manuals name no pause, and the gateway allows 150 ms.
  const bool ascii = episode_.scenario.keys.contains("modbus-ascii");
  if (random.chance(0.2)) faults.reply_pause = episode_.between(20ms, ascii ? 400ms : 100ms);
  note(fmt::format("write_delay {} ms{}, busy_after_write {} ms, sleep_after {} ms, reply_pause {} ms",
                   faults.write_delay / 1ms, faults.acknowledge ? " with exception 05" : "",
                   faults.busy_after_write / 1ms, faults.sleep_after / 1ms, faults.reply_pause / 1ms));
  return {episode_.now() + episode_.between(10s, 120s), [this] {
            note("prompt again");
            instrument_.faults = {};
          }};
}

FaultSource::Spell FaultSource::raise_alarm() {
  const Watch& alarm = episode_.scenario.watches.back();
  note(alarm.point + " raised");
  instrument_.poke(alarm.name, alarm.raised, episode_.now());
  rig_.readings.block(episode_.scenario.alarm_costs);
  return {episode_.now() + episode_.between(1s, 60s), [this, &alarm] {
            note(alarm.point + " cleared");
            instrument_.poke(alarm.name, alarm.read_as.empty() ? 0 : '0', episode_.now());
            rig_.readings.unblock(episode_.scenario.alarm_costs, recovery);
          }};
}

void FaultSource::move_inputs() {
  for (const std::string& name : episode_.scenario.inputs)
    instrument_.poke(name, 300 + static_cast<int>(episode_.random.below(600)), episode_.now());
}

}  // namespace multidrop::bus::soak
