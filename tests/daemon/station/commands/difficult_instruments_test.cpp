#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/families.h"
#include "tests/support/virtual_bus.h"

namespace multidrop::station {
namespace {

constexpr const char* modbus_device = "a: {profile: sixteen.yaml, address: 1, writable: all, poll: 100ms}";
constexpr const char* modbus_eeprom =
    "a: {model: yokogawa-mvhk, protocol: modbus-rtu, address: 1, writable: all}";
constexpr const char* mr13_in_control =
    "a: {model: shimaden-mr13, address: 1, writable: all, take_control: true}";

std::ptrdiff_t modbus_writes(test::VirtualBus& bus) {
  return std::ranges::count_if(bus.exchanges("a"),
                               [](const sim::Exchange& exchange) { return exchange.request[1] == '\6'; });
}

TEST(ScalingChanges, LeaveNoWrongValueWheneverTheyComeBeforeTheWriteArrives) {
  struct Case {
    std::string keys, point, decimals, value;
  };
  for (const Case& each : {Case{"model: shimaden-mr13, take_control: true", "ch1_setpoint", "ch1_", "200"},
                           Case{"model: yokogawa-mvhk", "alarm1_setpoint", "", "200"},
                           Case{"model: azbil-mpc", "setpoint", "", "1"}}) {
    for (const std::string change : {"decimals", "rescale"}) {
      for (int frame = 0; frame < 12; ++frame) {
        SCOPED_TRACE(each.keys + " " + change + " before frame " + std::to_string(frame));
        test::VirtualBus bus(
            {"a: {address: 1, writable: all, poll: 1h, scaling_poll: 1h, settings_poll: off, retries: 0, " +
             each.keys + "}"});
        bus.start();
        int frames = 0;
        bus.line().fault_hook = [&](std::string_view, sim::FaultInjection&) {
          const bool written = bus.panel("a", each.point) == std::stod(each.value);
          if (frames++ == frame && !written) bus.panel("a", each.decimals + change, 0);
        };
        EXPECT_EQ(bus.set("a", each.point, each.value).status, Status::ok) << bus.line().log_text();
        EXPECT_EQ(bus.panel("a", each.point), std::stod(each.value));
      }
    }
  }
}

TEST(ScalingChanges, AreCorrectedEvenAfterTheCommandHasExpired) {
  test::VirtualBus bus({modbus_eeprom});
  bus.run_for(5s);
  bus.line().fault_hook = [&](std::string_view request, sim::FaultInjection& injection) {
    if (request[1] != '\6') return;
    bus.panel("a", "decimals", 0);
    injection.late_by = 500ms;
  };
  bus.execute("a", {.point = "alarm1_setpoint", .value = "200", .expires = bus.moment().wall + 300ms});
  EXPECT_EQ(bus.panel("a", "alarm1_setpoint"), 200);
}

TEST(ScalingChanges, AreCorrectedThoughTheInstrumentThenRefusesTheScalingOrIsBusy) {
  for (const bool busy : {false, true}) {
    test::VirtualBus bus({modbus_eeprom});
    bus.run_for(5s);
    bus.submit("a", "alarm1_setpoint", "200");
    ASSERT_TRUE(bus.run_until([&] { return modbus_writes(bus) == 1; }));
    bus.panel("a", "decimals", 0);
    busy ? bus.instrument("a").set_busy(30s, bus.now()) : bus.instrument("a").refuse("D0304", 4);
    bus.run_for(8s);
    EXPECT_EQ(bus.panel("a", "alarm1_setpoint"), 2000);
    bus.instrument("a").restore("D0304");
    ASSERT_TRUE(bus.run_until([&] { return !bus.published("a").results.empty(); }));
    EXPECT_EQ(test::summary(bus.published("a").results.back()), "ok 200 persisted");
    EXPECT_EQ(bus.panel("a", "alarm1_setpoint"), 200);
  }
}

TEST(ScalingChanges, AreCorrectedByTakingControlAgain) {
  test::VirtualBus bus({mr13_in_control});
  ASSERT_EQ(bus.set("a", "ch1_setpoint", "20").status, Status::ok);
  bool changed = false;
  bus.after_send = [&] {
    if (bus.panel("a", "ch1_setpoint") != 200 || std::exchange(changed, true)) return;
    bus.panel("a", "ch1_decimals", 0);
    bus.panel("a", "local", 1);
  };
  EXPECT_EQ(test::summary(bus.set("a", "ch1_setpoint", "200")), "ok 200");
}

TEST(ScalingChanges, AreCorrectedInThePresetThatWasWrittenThoughAnotherIsInUseNow) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: all}"});
  ASSERT_EQ(bus.set("a", "preset_count", "4").status, Status::ok);
  sim::Instrument& mpc = bus.instrument("a");
  bool changed = false;
  bus.after_send = [&] {
    if (mpc.peek("1401", bus.now()) != 600 || std::exchange(changed, true)) return;
    bus.panel("a", "decimals", 1);
    mpc.poke("1205", 1, bus.now());
  };
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "6")), "ok 6.0");
  EXPECT_EQ(mpc.peek("1401", bus.now()), 60);
}

TEST(UnreadableUnits, KeepAWriteFromGoingOut) {
  test::VirtualBus bus({"a: {model: azbil-cms, address: 1, writable: all}"});
  bus.run_for(5s);
  bus.instrument("a").refuse("1005");
  const Result result = bus.set("a", "event1_flow", "2");
  EXPECT_EQ(test::summary(result), "rejected not_available");
  EXPECT_THAT(result.error.message, testing::HasSubstr("end code 46"));
  EXPECT_TRUE(bus.instrument("a").changes().empty());
}

TEST(Overrides, AreReportedThoughControlWasTakenForTheWriteAndNoPollFollowedIt) {
  test::VirtualBus bus({mr13_in_control});
  bus.start();
  ASSERT_EQ(bus.set("a", "ch1_setpoint", "20").status, Status::ok);
  bus.instrument("a").switch_off(bus.now());
  bus.run_for(20s);
  bus.instrument("a").switch_on(bus.now());
  bus.run_for(20s);
  EXPECT_THAT(bus.published("a").events, testing::Contains("overridden ch1_setpoint"));
}

TEST(Stopping, LeavesAWriteThatHasNotSettledUnknown) {
  test::VirtualBus bus({"a: {profile: sixteen.yaml, address: 1, writable: all, settle: 20s}"});
  bus.start();
  bus.instrument("a").faults.write_delay = 8s;
  bus.submit("a", "r1", "200");
  bus.run_for(5s);
  bus.halt();
  EXPECT_EQ(test::summary(bus.published("a").results.at(0)), "unknown stopping");
}

TEST(ReadBacks, ThatEndBeforeTheWriteHasSettledLeaveTheResultUnknown) {
  test::VirtualBus bus({modbus_device});
  bus.start();
  bus.instrument("a").faults.write_delay = 800ms;
  bus.submit("a", "r1", "200");
  bus.run_for(400ms);
  bus.instrument("a").switch_off(bus.now());
  bus.run_for(20s);
  EXPECT_EQ(test::summary(bus.published("a").results.at(0)), "unknown no_reply");
}

TEST(Stopping, DoesNotRepeatAWriteThatMetABusyInstrument) {
  test::VirtualBus bus({modbus_device});
  bus.start();
  bus.instrument("a").set_busy(3s, bus.now());
  bus.submit("a", "r1", "200");
  bus.run_for(1s);
  bus.drain();
  bus.run_for(4s);
  EXPECT_EQ(test::summary(bus.published("a").results.at(0)), "rejected stopping");
  EXPECT_TRUE(bus.instrument("a").changes().empty());
}

TEST(ScalingChanges, ThatWidenTheRangeAreSeenBeforeAValueIsRefused) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: all, scaling_poll: 1h}"});
  bus.run_for(10s);
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "50")), "rejected out_of_range");
  bus.panel("a", "decimals", 1);
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "50")), "ok 50.0");
}

TEST(Persist, MakesTheSetpointThePowerOnValueWhicheverPresetIsInUse) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: all}"});
  ASSERT_EQ(bus.set("a", "preset_count", "4").status, Status::ok);
  for (const char* preset : {"1", "0", "1"}) {
    ASSERT_EQ(bus.set("a", "preset", preset).status, Status::ok);
    const std::string value = std::string{"7."} + preset + "0";
    EXPECT_EQ(test::summary(bus.execute("a", {.point = "setpoint", .value = value, .persist = true})),
              "ok " + value + " persisted");
    bus.instrument("a").cycle_power(bus.now());
    EXPECT_EQ(bus.panel("a", "setpoint"), std::stod(value));
  }
}

TEST(Persist, SavesThePresetThoughItsFrameIsFailingAndAgainAfterAnOutage) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: all}"});
  const auto presets_saved_by_persisting = [&] {
    bus.instrument("a").clear_changes();
    EXPECT_TRUE(bus.execute("a", {.point = "setpoint", .value = "7", .persist = true}).persisted);
    bus.run_for(5s);
    return std::ranges::count(bus.instrument("a").changes(), "4205", &sim::Change::name);
  };
  bus.run_for(5s);
  bus.instrument("a").silence("1207");
  bus.instrument("a").faults.write_delay = 300ms;
  EXPECT_EQ(presets_saved_by_persisting(), 1);
  bus.instrument("a").restore("1207");
  bus.run_for(1min);
  EXPECT_EQ(presets_saved_by_persisting(), 0);
  bus.instrument("a").switch_off(bus.now());
  bus.run_for(20s);
  bus.instrument("a").switch_on(bus.now());
  bus.run_for(20s);
  EXPECT_EQ(presets_saved_by_persisting(), 1);
}

TEST(Persist, IsNotClaimedIfTheMemoryModeChangedUnderTheWrite) {
  test::VirtualBus bus({mr13_in_control});
  bus.line().fault_hook = [&](std::string_view request, sim::FaultInjection&) {
    if (request.contains("W0300")) bus.instrument("a").poke("05B0", 1, bus.now());
  };
  const Result result = bus.execute("a", {.point = "ch1_setpoint", .value = "62", .persist = true});
  EXPECT_EQ(result.status, Status::unknown);
  EXPECT_FALSE(result.persisted);
}

TEST(WearGuard, CountsRegistersWhicheverPointReachesThem) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: [setpoint, preset0], memory: eeprom}"});
  for (int write = 0; write < 130; ++write)
    bus.set("a", write % 2 == 0 ? "setpoint" : "preset0", std::to_string(write % 7));
  EXPECT_EQ(bus.instrument("a").eeprom_writes(), 60);
}

TEST(WearGuard, TakesOverTheCountsThatWereKeptByPoint) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: [setpoint], memory: eeprom}"});
  const Wear half_a_burst{30, 30 * (Duration{std::chrono::years{10}} / 9940), bus.moment().wall};
  bus.record("a").wear = {{"setpoint", half_a_burst}, {"preset0", half_a_burst}};
  bus.restart(1s);
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "1")), "rejected eeprom_guard");
  ASSERT_EQ(bus.record("a").wear.size(), 1U);
  EXPECT_EQ(bus.record("a").wear.begin()->second.writes, 60U);
}

TEST(WearGuard, TakesUpTheDebtOfAStoreThatIsLoadedLate) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: [setpoint], memory: eeprom}"});
  ASSERT_EQ(bus.set("a", "setpoint", "1").status, Status::ok);
  bus.record("a").wear.begin()->second = {61, 60 * (Duration{std::chrono::years{10}} / 9940),
                                          bus.moment().wall};
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "2")), "rejected eeprom_guard");
}

class SlowWrites : public testing::TestWithParam<test::Family> {};

TEST_P(SlowWrites, AreWrittenOnceAndWaitedForWhilePollsGoOn) {
  const test::Family& family = GetParam();
  test::VirtualBus bus({family.station("a", 1, "writable: all, poll: 0s, settle: 3s, settings_poll: off")},
                       family.bus());
  ASSERT_EQ(bus.set("a", family.setpoint, "1").status, Status::ok);
  bus.instrument("a").clear_changes();
  bus.instrument("a").faults.write_delay = 2s;
  const auto polls = bus.station("a").stats().polls;
  EXPECT_EQ(bus.set("a", family.setpoint, "5").status, Status::ok);
  EXPECT_GE(bus.station("a").stats().polls - polls, 2U);
  bus.run_for(5s);
  EXPECT_EQ(bus.instrument("a").changes().size(), 1U);
  EXPECT_THAT(bus.published("a").events, testing::ElementsAre("online"));

  bus.instrument("a").faults.write_delay = 5s;
  EXPECT_EQ(bus.set("a", family.setpoint, "6").error.reason, "not_held");
}

INSTANTIATE_TEST_SUITE_P(Protocols, SlowWrites, testing::ValuesIn(test::all_families()),
                         testing::PrintToStringParamName());

TEST(SlowBits, DoNotUndoEachOther) {
  test::VirtualBus bus({modbus_device});
  bus.instrument("a").faults.write_delay = 300ms;
  bus.submit("a", "bit0", "true");
  EXPECT_EQ(test::summary(bus.set("a", "bit1", "true")), "ok true");
  EXPECT_EQ(bus.instrument("a").peek("D0416", bus.now()), 3);
}

TEST(BusyInstruments, AreWaitedForBeforeAndAfterAWrite) {
  test::VirtualBus bus({modbus_device, "b: {profile: sixteen.yaml, address: 2, poll: 0s}"});
  bus.start();
  const auto polls = bus.station("b").stats().polls;
  bus.instrument("a").set_busy(2s, bus.now());
  bus.instrument("a").faults.busy_after_write = 2s;
  EXPECT_EQ(test::summary(bus.set("a", "r1", "55")), "ok 55");
  EXPECT_EQ(bus.instrument("a").changes().size(), 1U);
  EXPECT_GT(bus.station("b").stats().polls - polls, 30U);
  EXPECT_THAT(bus.published("a").events, testing::ElementsAre("online"));
}

TEST(BusyInstruments, ThatStayBusyFailTheCommandWithThatReason) {
  test::VirtualBus bus({modbus_device});
  bus.start();
  bus.instrument("a").faults.busy_after_write = 1min;
  EXPECT_EQ(test::summary(bus.set("a", "r1", "1")), "unknown busy");
  EXPECT_EQ(test::summary(bus.set("a", "r1", "2")), "failed busy");
  bus.run_for(1min);
  EXPECT_EQ(bus.value("a", "r1"), "1");
}

TEST(AcceptedWrites, GoOutOnceAndAreCountedAndReadBack) {
  test::VirtualBus bus({modbus_eeprom});
  bus.instrument("a").faults.write_delay = 3s;
  bus.instrument("a").faults.acknowledge = true;
  EXPECT_EQ(test::summary(bus.set("a", "alarm1_setpoint", "20")), "ok 20.0 persisted");
  EXPECT_EQ(modbus_writes(bus), 1);
  EXPECT_EQ(bus.record("a").wear.at("0:100").writes, 1U);
}

TEST(ClampedWrites, GoOutOnceAndFailWithWhatIsHeld) {
  test::VirtualBus bus({modbus_device});
  bus.instrument("a").clamp("D0414", 0, 100);
  EXPECT_EQ(test::summary(bus.set("a", "r14", "106")), "failed not_held 100");
  EXPECT_EQ(modbus_writes(bus), 1);
  EXPECT_EQ(bus.station("a").stats().timeouts, 0U);
}

TEST(RangesThatAreOnlyReadWhole, ConfirmAWriteThroughTheirPoll) {
  test::VirtualBus bus({modbus_device});
  bus.instrument("a").read_only_whole("D0401-D0416");
  EXPECT_EQ(test::summary(bus.set("a", "r5", "9")), "ok 9");
  EXPECT_EQ(test::summary(bus.set("a", "bit1", "true")), "ok true");
  EXPECT_EQ(test::summary(bus.get("a", "r5")), "ok 9");
}

TEST(ReadBacks, ThatAreRefusedLeaveTheResultUnknown) {
  test::VirtualBus bus({modbus_device});
  bus.start();
  bus.line().fault_hook = [&](std::string_view request, sim::FaultInjection&) {
    if (request[1] == '\3' && !bus.instrument("a").changes().empty())
      bus.instrument("a").refuse("D0405", 0x04);
  };
  EXPECT_EQ(test::summary(bus.set("a", "r5", "9")), "unknown not_available");
}

}  // namespace
}  // namespace multidrop::station
