#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/virtual_bus.h"

namespace multidrop::station {
namespace {

using Words = std::vector<std::string>;

TEST(State, HasTheInstrumentsOwnDigitsAndUnits) {
  test::VirtualBus bus({"mpc: {model: azbil-mpc, address: 1, limits: {setpoint: [1, 15]}, writable: all}"});
  bus.panel("mpc", "flow", 12.3);
  bus.start();
  EXPECT_EQ(bus.value("mpc", "flow"), "12.30");
  EXPECT_EQ(bus.value("mpc", "mode"), "control");

  const StationView& station = bus.station("mpc");
  EXPECT_EQ(station.scale(*station.profile().find("flow")).unit, "L/min");
  EXPECT_EQ(station.scale(*station.profile().find("flow")).range, (drivers::Range{Decimal{0}, Decimal{20}}));
  EXPECT_EQ(station.scale(*station.profile().find("preset2")).range,
            (drivers::Range{Decimal{1}, Decimal{15}}));
}

TEST(State, IsPublishedOnChangeBeyondTheDeadbandAndAtEachHeartbeat) {
  test::VirtualBus bus({"a: {model: yokogawa-mvhk, address: 1, deadband: {pv: 1}, heartbeat: 20s}"});
  bus.panel("a", "pv", 10);
  bus.start();
  for (const double pv : {10.4, 10.8, 11.2, 11.3}) {
    bus.panel("a", "pv", pv);
    bus.run_for(2s);
  }
  EXPECT_EQ(bus.published("a").states.size(), 2U);
  EXPECT_EQ(bus.value("a", "pv"), "11.2");
  bus.run_for(40s);
  EXPECT_EQ(bus.published("a").states.size(), 4U);
  EXPECT_EQ(bus.value("a", "pv"), "11.3");
}

TEST(State, TurnsNullOfflineButKeepsTheLifetimeTotalAlarmsAndUnits) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1}"});
  bus.panel("a", "deviation_high", 1);
  bus.run_for(10s);
  bus.instrument("a").switch_off(bus.now());
  bus.run_for(10s);
  EXPECT_EQ(bus.value("a", "flow"), "null offline");
  EXPECT_EQ(bus.value("a", "preset1"), "null offline");
  EXPECT_EQ(bus.value("a", "lifetime_total"), "0");
  EXPECT_EQ(bus.published("a").alarms, Words{"deviation_high"});
  EXPECT_EQ(bus.published("a").events, (Words{"online", "alarm_raised deviation_high", "offline"}));
  EXPECT_EQ(bus.station("a").scale(*bus.station("a").profile().find("total")).unit, "L");
}

TEST(State, OfAStationThatNeverAnswersIsOffline) {
  test::VirtualBus bus({"a: {model: azbil-cms, address: 1}"});
  bus.instrument("a").switch_off(bus.now());
  bus.start();
  EXPECT_EQ(bus.value("a", "flow"), "null offline");
  EXPECT_EQ(bus.station("a").stats().retries, 2U);
  EXPECT_LT(bus.now() - bus.line().log().front().start, 3 * 2s + 1500ms)
      << "three time-outs, and a quick look at other registers";
}

TEST(State, ShowsAFaultAsNullWithAnAlarm) {
  struct Case {
    const char *model, *fault, *point, *value;
  };
  for (const Case& each : {Case{"shimaden-mr13", "ch2_over_range", "ch2_pv", "null over_range"},
                           Case{"yokogawa-mvhk", "burnout", "pv", "null sensor_fault"},
                           Case{"azbil-cms", "sensor_error", "flow", "null sensor_fault"}}) {
    test::VirtualBus bus({std::string{"a: {address: 1, model: "} + each.model + "}"});
    bus.start();
    bus.panel("a", each.fault, 1);
    bus.run_for(2s);
    EXPECT_EQ(bus.value("a", each.point), each.value);
    EXPECT_EQ(bus.published("a").alarms, Words{each.fault});
    bus.panel("a", each.fault, 0);
    bus.run_for(2s);
    EXPECT_EQ(bus.published("a").events.back(), std::string{"alarm_cleared "} + each.fault);
  }
}

TEST(Alarms, AreNotRaisedAgainByARestart) {
  test::VirtualBus bus({"a: {model: yokogawa-mvhk, address: 1}"});
  bus.panel("a", "alarm3", 1);
  bus.start();
  bus.restart(1min);
  bus.start();
  EXPECT_EQ(bus.published("a").events, (Words{"online", "alarm_raised alarm3", "online"}));
}

TEST(Scaling, IsReadAgainEveryFiveSecondsAndAChangeRereadsTheSettings) {
  test::VirtualBus bus({"a: {model: yokogawa-mvhk, address: 1, settings_poll: 1h}"});
  bus.instrument("a").poke("D0003", 1234, bus.now());
  bus.instrument("a").poke("D0101", 500, bus.now());
  bus.run_for(5s);
  EXPECT_EQ(bus.value("a", "pv"), "123.4");

  bus.instrument("a").poke("D0304", 2, bus.now());
  bus.instrument("a").poke("D0101", 5000, bus.now());
  bus.run_for(6s);
  EXPECT_EQ(bus.value("a", "pv"), "12.34");
  EXPECT_EQ(bus.value("a", "alarm1_setpoint"), "50.00");
}

TEST(Scaling, IsReadBeforeAnyValueOfAStationThatComesBack) {
  test::VirtualBus bus({"a: {model: azbil-cms, address: 1, settings_poll: off}"});
  bus.start();
  bus.instrument("a").switch_off(bus.now());
  bus.run_for(10s);
  bus.instrument("a").switch_on(bus.now());
  bus.instrument("a").poke("1003", 4, bus.now());
  bus.instrument("a").poke("1207", 1234, bus.now());
  bus.published("a").states.clear();
  ASSERT_TRUE(bus.run_until([&] { return !bus.published("a").states.empty(); }));
  EXPECT_EQ(bus.value("a", "flow"), "1.234");
}

TEST(Registers, ThatAreRefusedDoNotAffectTheirNeighbours) {
  test::VirtualBus bus({"a: {profile: meter.yaml, address: 1}"});
  bus.instrument("a").poke("D0450", 42, bus.now());
  bus.run_for(60s);
  EXPECT_EQ(bus.value("a", "second"), "42");
  EXPECT_EQ(bus.value("a", "missing"), "null not_available");
  EXPECT_LE(bus.line().breaches().size(), 3U + 9)
      << "three reads to find it, and retries after 1, 2, 4 and then every 8 s";

  const Result result = bus.get("a", "missing");
  EXPECT_EQ(test::summary(result), "failed refused null not_available");
  EXPECT_NE(result.error.message.find("02"), std::string::npos);
}

TEST(Registers, ThatGetNoReplyDoNotTakeTheStationOffline) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1}"});
  bus.line().fault_hook = [](std::string_view request, sim::FaultInjection& injection) {
    injection.drop_reply = request.contains("1603W") || request.contains("2201W");
  };
  bus.panel("a", "flow", 5);
  bus.run_for(5min);
  EXPECT_EQ(bus.published("a").events, Words{"online"});
  EXPECT_EQ(bus.value("a", "flow"), "5.00");
  EXPECT_EQ(bus.value("a", "total"), "null error");
}

TEST(Settings, OfEveryModelAreAllReadWithinTheManualsRules) {
  for (const char* model :
       {"azbil-mpc", "azbil-cms", "azbil-cmf", "shimaden-mr13", "lintec-mc700", "yokogawa-mvhk"}) {
    test::VirtualBus bus({std::string{"a: {address: 1, model: "} + model + "}"});
    bus.run_for(30s);
    ASSERT_EQ(bus.published("a").settings.size(), 1U) << model;
    const auto& samples = bus.published("a").settings.front().samples;
    EXPECT_GT(samples.size(), 20U) << model;
    for (const Sample& sample : samples)
      EXPECT_NE(sample.reading.quality, drivers::Quality::error) << sample.point->name;
    EXPECT_EQ(bus.breaches(), "") << model;
    EXPECT_TRUE(bus.instrument("a").changes().empty()) << model;
  }
}

}  // namespace
}  // namespace multidrop::station
