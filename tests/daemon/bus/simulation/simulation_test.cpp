#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "simulator/wire_text.h"
#include "tests/daemon/bus/simulation/command_source.h"
#include "tests/daemon/bus/simulation/fault_source.h"
#include "tests/daemon/bus/simulation/seeds.h"

namespace multidrop::bus::soak {
namespace {

/// Makes a CPL reply show a counter of zero.
void zero_counter(std::string& reply) {
  if (reply.size() < 9 || reply.compare(6, 3, "00,") != 0) return;
  reply = reply.substr(0, 6) + "00,0,0" + sim::etx;
  reply += sim::digits(-sim::byte_sum(reply), 2, 16) + "\r\n";
}

class Soak {
 public:
  Soak(const Scenario& scenario, std::uint64_t seed)
      : episode_(scenario, seed, from_environment("MULTIDROP_SOAK_LOG", 80)), bus_(episode_.bus) {
    for (const Role& role : episode_.roles) members_.emplace_back(episode_, role);
    sim::Faults& faults = bus_.line().faults;
    faults.echo = episode_.random.chance(0.3);
    faults.stray_before = faults.stray_after = faults.split = 0.02;
    faults.cut = faults.drop_request = faults.drop_reply = 0.004;
    // An MC-700's replies all look alike, so a repeated old reply cannot be told from the expected one.
    if (!scenario.is_lintec()) faults.unsolicited = 0.004;
    if (scenario.has_checksum) faults.flip = faults.babble = 0.004;
    bus_.line().fault_hook = [this](std::string_view request, sim::FaultInjection& injection) {
      delay_reply(injection);
      dip_counter(request, injection);
    };
    bus_.after_send = [this] { after_send(); };
  }

  void run(std::int64_t exchanges) {
    while (bus_.line().counters().requests < exchanges && !episode_.failed()) {
      disturb();
      bus_.run_for(episode_.between(1ms, 600ms));
      check();
    }
    calm_ = true;
    for (Member& member : members_) member.faults.end_all();
    for (int second = 0; second < 130 && !episode_.failed(); ++second) {
      bus_.run_for(1s);
      check();
    }
    int confirmed = 0;
    for (Member& member : members_) {
      const std::string& name = member.rig.observer.role.name;
      if (!member.rig.commands.idle()) episode_.fail(name, "a command has no result");
      if (member.rig.readings.values_checked() <= exchanges / 1000)
        episode_.fail(name, "hardly any values came");
      member.rig.total.finish();
      confirmed += member.rig.commands.confirmed();
    }
    if (confirmed == 0) episode_.fail("gateway", "no write was confirmed");
  }

 private:
  struct Member {
    Member(Episode& episode, const Role& role)
        : rig(episode, role), faults(episode, rig), commands(episode, rig) {}

    StationRig rig;
    FaultSource faults;
    CommandSource commands;
  };

  void delay_reply(sim::FaultInjection& injection) {
    if (!episode_.random.chance(0.004)) return;
    // The second half of a split late reply can complete another station's. Only a CRC is sure to detect
    // that: a sum of eight bits passes one such splice in 256.
    if (!episode_.scenario.keys.contains("modbus-rtu")) {
      const auto pauses = [](const Member& member) {
        return member.rig.observer.instrument.faults.reply_pause > 0s;
      };
      if (std::ranges::any_of(members_, pauses)) return;
      injection.split_pause = {};
    }
    // A station's old reply that is repeated just while it is asked the same again is a true reply in all but
    // age.
    injection.unsolicited = false;
    injection.late_by = episode_.between(480ms, 680ms);
  }

  /// The first station's counter shows zero in one reply. A glitch shows only against the readings before and
  /// after it, so none comes while the gateway has no earlier reading to go by.
  void dip_counter(std::string_view request, sim::FaultInjection& injection) {
    if (!episode_.random.chance(0.01) || !request.contains("0100XRS,1603W,2")) return;
    const StationRig& rig = members_.front().rig;
    const Instant last_event = std::max({last_dip_, rig.observer.troubled_until, rig.observer.last_power_cut,
                                         rig.observer.scalings[1].changed});
    if (episode_.now() < last_event + 20s || episode_.now() < rig.commands.last_submitted() + 3s ||
        !rig.commands.idle())
      return;
    last_dip_ = episode_.now();
    injection.alter_reply = zero_counter;
  }

  void after_send() {
    if (bus_.line().log().empty()) return;
    const sim::Exchange& exchange = bus_.line().log().back();
    if (std::exchange(last_exchange_, exchange.number) == exchange.number) return;
    const bool is_late = exchange.fault.contains("late");
    if (is_late) last_late_ = episode_.now();
    for (Member& member : members_) {
      // A late reply can run into any station's.
      if (is_late) member.rig.observer.last_lost_exchange = exchange.end;
      if (exchange.address != member.rig.observer.role.address) continue;
      member.rig.commands.check_changes();
      member.rig.observer.record(exchange, last_dip_ == episode_.now());
      if (!calm_ && episode_.random.chance(member.rig.commands.idle() ? 0.0002 : 0.01))
        member.faults.strike();
    }
  }

  void disturb() {
    sim::Random& random = episode_.random;
    for (Member& member : members_) member.faults.step();
    Member& chosen = members_[random.below(members_.size())];
    for (std::size_t burst = random.chance(0.1) ? 1 + random.below(3) : 0; burst > 0; --burst)
      chosen.commands.submit();
    if (random.chance(0.003)) episode_.step_wall_clock();
    if (!random.chance(0.003)) return;
    // Let the commands get under way, so that the interruption can come at any of their steps.
    bus_.run_for(episode_.between(0ms, 200ms));
    check();
    interrupt_gateway();
  }

  void interrupt_gateway() {
    const std::size_t choice = episode_.random.below(10);
    const Duration length = choice < 3 ? episode_.between(100ms, 3s) : episode_.between(20s, 60s);
    const auto trouble = [this](Instant until) {
      for (Member& member : members_)
        member.rig.observer.troubled_until = std::max(member.rig.observer.troubled_until, until);
    };
    trouble(episode_.now() + length + 10s);
    if (choice < 5) {
      episode_.note("gateway", fmt::format("stalls for {} ms", length / 1ms));
      bus_.stall(length);
    } else if (choice < 8) {
      episode_.note("gateway", "reloads");
      bus_.reload();
    } else {
      episode_.note("gateway", fmt::format("stops for {} ms", length / 1ms));
      bus_.restart(length);
      for (Member& member : members_) member.rig.commands.forget_ids();
    }
    for (Member& member : members_) member.rig.readings.gateway_resumed();
    check();
  }

  void check() {
    while (breaches_seen_ < bus_.line().breaches().size()) {
      const sim::Breach& breach = bus_.line().breaches()[breaches_seen_++];
      // To recover from a lost command, the data line is sent to a Lintec unit that may not expect it.
      if (episode_.scenario.is_lintec() && breach.kind == sim::Breach::Kind::malformed_frame) continue;
      // If a late reply passes for that to a repeated read, the true one may be on the wire unseen.
      if (breach.kind == sim::Breach::Kind::short_gap && episode_.now() < last_late_ + 1500ms) continue;
      episode_.fail("gateway", breach.text());
    }
    if (breaches_seen_ > 500) {
      bus_.line().clear_log();
      breaches_seen_ = 0;
    }
    for (Member& member : members_) {
      StationRig& rig = member.rig;
      const auto published = std::exchange(bus_.published(rig.observer.role.name), {});
      for (const station::Event& event : published.event_details) rig.total.check(event);
      for (const station::Snapshot& state : published.states) {
        rig.readings.check(state);
        rig.total.check(state);
      }
      for (const station::Snapshot& settings : published.settings) rig.readings.check(settings);
      // A station sends no probes during its commands.
      if (!rig.commands.idle()) rig.readings.stop_clock();
      rig.readings.check_station();
      rig.commands.check_overdue();
      if (std::ranges::any_of(
              members_, [&](const Member& other) { return &other != &member && !other.rig.commands.idle(); }))
        rig.commands.note_contention();
      rig.total.record_volume();
    }
  }

  Episode episode_;
  test::VirtualBus& bus_;
  std::deque<Member> members_;
  std::int64_t last_exchange_ = 0;
  std::size_t breaches_seen_ = 0;
  Instant last_dip_ = episode_.now();
  Instant last_late_;
  bool calm_ = false;
};

class Simulation : public ::testing::TestWithParam<Scenario> {};

TEST_P(Simulation, KeepsItsInvariantsUnderRandomFaultsAndCommands) {
  for_each_episode(65'000,
                   [](std::uint64_t seed, std::int64_t exchanges) { Soak(GetParam(), seed).run(exchanges); });
}

INSTANTIATE_TEST_SUITE_P(Models, Simulation, ::testing::ValuesIn(all_scenarios()),
                         ::testing::PrintToStringParamName());

}  // namespace
}  // namespace multidrop::bus::soak
