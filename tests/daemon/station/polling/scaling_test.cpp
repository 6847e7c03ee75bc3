#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <set>

#include "tests/support/virtual_bus.h"

namespace multidrop::station {
namespace {

std::set<std::string> values_published(test::VirtualBus& bus, const std::string& point) {
  std::set<std::string> values;
  for (const Snapshot& state : bus.published("a").states) {
    for (const Sample& sample : state.samples) {
      if (sample.point->name == point) values.insert(test::text_of(sample.reading));
    }
  }
  return values;
}

TEST(Scaling, IsReadBeforeAJumpIsPublished) {
  struct Case {
    std::string model, point, rescale;
  };
  for (const Case& each : {Case{"yokogawa-mvhk", "pv", "rescale"}, Case{"azbil-cms", "flow", "rescale"},
                           Case{"shimaden-mr13", "ch2_pv", "ch2_rescale"}}) {
    test::VirtualBus bus({"a: {address: 1, poll: 0s, model: " + each.model + "}"});
    bus.panel("a", each.rescale, 0);
    bus.panel("a", each.point, 25);
    bus.start();
    for (int change = 1; change <= 20; ++change) {
      bus.run_for(1037ms);
      bus.panel("a", each.rescale, change % 2);
    }
    EXPECT_EQ(values_published(bus, each.point), (std::set<std::string>{"25", "25.0"})) << each.model;
  }
}

TEST(Scaling, WithoutAJumpIsWrongForOneScalingPollAtMost) {
  for (const auto& [keys, limit] : {std::pair<std::string, Duration>{"poll: 200ms", 5500ms},
                                    {"poll: 0s", 30s},
                                    {"poll: 0s, scaling_poll: 2s", 2200ms},
                                    {"poll: 0s, scaling_poll: 0s, protocol: modbus-rtu", 200ms},
                                    // Without a checksum, the change is read twice.
                                    {"poll: 0s, scaling_poll: 0s", 300ms}}) {
    test::VirtualBus bus({"a: {model: yokogawa-mvhk, address: 1, settings_poll: off, " + keys + "}"});
    bus.instrument("a").poke("D0003", 1234, bus.now());
    for (int change = 1; change <= 6; ++change) {
      bus.run_for(713ms);
      bus.instrument("a").poke("D0304", 1 + change % 2, bus.now());
      const std::string wanted = change % 2 == 0 ? "123.4" : "12.34";
      EXPECT_TRUE(bus.run_until([&] { return bus.value("a", "pv") == wanted; }, limit)) << keys;
    }
  }
}

TEST(Scaling, OfSlowStationsIsPutRightBesideAFastPoint) {
  constexpr int slow_stations = 20;
  std::vector<std::string> stations{
      "fast: {model: shimaden-mr13, address: 99, poll: 2s, point_poll: {ch1_pv: 100ms}}"};
  for (int address = 1; address <= slow_stations; ++address)
    stations.push_back(fmt::format("s{0}: {{model: shimaden-mr13, address: {0}, poll: 60s}}", address));
  test::VirtualBus bus(stations, {"baud: 9600", "format: 7E1"});
  const auto for_each_slow = [&](const auto& action) {
    for (int address = 1; address <= slow_stations; ++address) action(fmt::format("s{}", address));
  };
  for_each_slow([&](const std::string& name) { bus.instrument(name).poke("0100", 111, bus.now()); });
  bus.run_for(24s);
  for_each_slow([&](const std::string& name) {
    EXPECT_EQ(bus.value(name, "ch1_pv"), "11.1") << name;
    bus.instrument(name).poke("0113", 0, bus.now());
  });
  bus.run_for(30s);
  for_each_slow([&](const std::string& name) { EXPECT_EQ(bus.value(name, "ch1_pv"), "111") << name; });
}

TEST(Scaling, StretchesByDefaultOnAFullBus) {
  test::VirtualBus bus(
      {"a: {model: yokogawa-mvhk, protocol: modbus-rtu, address: 1, settings_poll: off, poll: 0s}"});
  bus.run_for(5s);
  const ExchangeStats before = bus.station("a").stats();
  bus.run_for(100s);
  const ExchangeStats& after = bus.station("a").stats();
  EXPECT_EQ((after.exchanges - before.exchanges) - (after.polls - before.polls), 5U);
}

TEST(Scaling, IsReadAgainAfterARawWriteOrABroadcast) {
  const std::string keys =
      "model: yokogawa-mvhk, protocol: modbus-rtu, writable: all, scaling_poll: 1h, settings_poll: off";
  test::VirtualBus bus({"a: {address: 1, " + keys + "}", "every: {address: all, " + keys + "}"});
  bus.instrument("a").poke("D0003", 1234, bus.now());
  bus.start();
  for (const auto& [station, command, wanted] :
       {std::tuple{"a", "06 012F 0002", "12.34"}, {"every", "06 012F 0003", "1.234"}}) {
    bus.execute(station, {.operation = Operation::raw,
                          .request = {.kind = drivers::Request::Kind::raw, .text = command}});
    bus.published("a").states.clear();
    bus.run_for(2s);
    EXPECT_EQ(values_published(bus, "pv"), std::set<std::string>{wanted});
  }
}

TEST(Scaling, IsCheckedForAGetAndForTheSettings) {
  test::VirtualBus bus({"a: {model: yokogawa-mvhk, address: 1, scaling_poll: 1h, settings_poll: 10s}"});
  bus.panel("a", "alarm1_setpoint", 20);
  bus.run_for(5s);
  bus.panel("a", "rescale", 2);
  EXPECT_EQ(test::summary(bus.get("a", "alarm1_setpoint")), "ok 20.00");
  bus.run_for(5s);
  bus.panel("a", "rescale", 0);
  bus.published("a").settings.clear();
  ASSERT_TRUE(bus.run_until([&] { return !bus.published("a").settings.empty(); }));
  EXPECT_EQ(bus.value("a", "alarm1_setpoint"), "20");
}

TEST(Scaling, ThatChangesWhileTheSettingsAreReadIsNoticedBeforeTheyArePublished) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, poll: 1h, scaling_poll: 1h}"});
  bus.instrument("a").poke("1402", 500, bus.now());
  bus.line().fault_hook = [&](std::string_view request, sim::FaultInjection&) {
    if (request.contains("RS,1401")) bus.panel("a", "rescale", 1);
  };
  ASSERT_TRUE(bus.run_until([&] { return !bus.published("a").settings.empty(); }));
  EXPECT_EQ(bus.value("a", "preset1"), "5.0");
}

TEST(Scaling, OfSettingsIsCheckedBeforeAnythingShowsThem) {
  test::VirtualBus bus(
      {"a: {model: yokogawa-mvhk, address: 1, poll: 1h, scaling_poll: 1h, settings_poll: 10s}"});
  bus.panel("a", "alarm1_setpoint", 20);
  bus.run_for(5s);
  bus.panel("a", "rescale", 2);
  std::set<std::string> shown;
  bus.after_send = [&] {
    for (const Sample& sample : bus.station("a").settings().samples) {
      if (sample.point->name == "alarm1_setpoint") shown.insert(test::text_of(sample.reading));
    }
  };
  bus.run_for(30s);
  EXPECT_EQ(shown, (std::set<std::string>{"20.0", "20.00"}));
}

}  // namespace
}  // namespace multidrop::station
