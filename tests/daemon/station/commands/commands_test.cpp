#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/virtual_bus.h"

namespace multidrop::station {
namespace {

using Words = std::vector<std::string>;

class Commands : public ::testing::Test {
 protected:
  Commands() {
    bus_.run_for(20s);
    bus_.line().clear_log();
  }

  Words results() {
    bus_.run_for(30s);
    Words found;
    for (const Result& result : bus_.published("a").results) found.push_back(test::summary(result));
    return found;
  }

  Words changes() {
    Words found;
    for (const auto& change : bus_.instrument("a").changes())
      found.push_back(change.name + "=" + std::to_string(change.value));
    return found;
  }

  test::VirtualBus bus_{
      {"a: {model: azbil-mpc, address: 1, writable: [setpoint, mode, preset, preset1, reset_total], "
       "limits: {setpoint: [0, 15], mode: [closed, control]}}",
       "locked: {model: azbil-mpc, address: 2}"}};
};

TEST_F(Commands, AreRoundedInDecimalWrittenToRamReadBackAndLogged) {
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "5.1")), "ok 5.10");
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "15.004")), "ok 15.00");
  EXPECT_EQ(test::summary(bus_.set("a", "mode", "Closed")), "ok closed");
  EXPECT_EQ(changes(), (Words{"1401=510", "1401=1500", "1204=0"}));
  EXPECT_EQ(bus_.logged("station a: set setpoint to 5.1: ok, holds 5.10"), 1);
  bus_.run_for(500ms);
  EXPECT_EQ(bus_.value("a", "mode"), "closed");
}

TEST_F(Commands, ThatAreWrongAreRejectedAndSendNothing) {
  EXPECT_EQ(test::summary(bus_.set("locked", "setpoint", "5")), "rejected not_writable");
  EXPECT_EQ(test::summary(bus_.set("a", "flow", "5")), "rejected not_writable");
  EXPECT_EQ(test::summary(bus_.set("a", "preset2", "5")), "rejected not_writable");
  EXPECT_EQ(test::summary(bus_.set("a", "setpiont", "5")), "rejected unknown_point");
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "12,5")), "rejected bad_payload");
  EXPECT_EQ(test::summary(bus_.set("a", "reset_total", "false")), "rejected bad_payload");
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "-1")), "rejected out_of_range");
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "15.005")), "rejected out_of_range");
  EXPECT_EQ(test::summary(bus_.set("a", "preset1", "16")), "rejected out_of_range");
  EXPECT_EQ(test::summary(bus_.set("a", "mode", "open")), "rejected out_of_range");
  EXPECT_EQ(test::summary(bus_.get("a", "reset_total")), "rejected not_readable");
  EXPECT_EQ(test::summary(bus_.execute(
                "a", {.point = "setpoint", .value = "5", .error = drivers::CommandError{"retained"}})),
            "rejected retained");
  EXPECT_EQ(test::summary(bus_.execute(
                "a", {.operation = Operation::raw,
                      .request = {.kind = drivers::Request::Kind::raw, .text = "WS,1401W,1900"}})),
            "rejected not_writable");
  EXPECT_EQ(bus_.line().log_text(), "");
}

TEST_F(Commands, DoNotPickAPresetThatIsOutsideTheLimits) {
  bus_.instrument("a").poke("2004", 3, bus_.now());
  bus_.instrument("a").poke("1403", 1800, bus_.now());
  EXPECT_EQ(test::summary(bus_.set("a", "preset", "2")), "rejected out_of_range");
  EXPECT_EQ(test::summary(bus_.set("a", "preset", "1")), "ok 1");
}

TEST_F(Commands, CanReadAPointAtOnce) {
  bus_.panel("locked", "flow", 3.21);
  EXPECT_EQ(test::summary(bus_.get("locked", "flow")), "ok 3.21");
  EXPECT_EQ(test::summary(bus_.get("locked", "lifetime_total")), "ok 0");
}

TEST_F(Commands, SupersedeAWaitingNumberButNotAcrossAModeChange) {
  for (const char* value : {"1", "2", "99"}) bus_.submit("a", "setpoint", value);
  bus_.submit("a", "mode", "closed");
  bus_.submit("a", "setpoint", "3");
  bus_.submit("a", "setpoint", "4");
  bus_.submit("a", "mode", "control");
  EXPECT_EQ(results(), (Words{"superseded superseded", "rejected out_of_range", "superseded superseded",
                              "ok 2.00", "ok closed", "ok 4.00", "ok control"}));
  EXPECT_EQ(changes(), (Words{"1401=200", "1204=0", "1401=400", "1204=1"}));
}

TEST_F(Commands, AreRejectedWhenTheQueueIsFullAndExpireInIt) {
  bus_.instrument("a").set_latency(200ms);
  for (int i = 0; i < 33; ++i) bus_.submit("a", "mode", i % 2 == 0 ? "closed" : "control");
  const Instant submitted = bus_.now();
  const Words found = results();
  ASSERT_EQ(found.size(), 33U);
  EXPECT_EQ(found.front(), "rejected queue_full");
  EXPECT_GT(std::ranges::count(found, "expired expired"), 10);
  EXPECT_LT(bus_.instrument("a").changes().back().time, submitted + 10s + 50ms);
}

TEST_F(Commands, DoNotGoOutAfterTheirOwnExpiry) {
  bus_.submit("a", {.point = "setpoint", .value = "1", .expires = bus_.moment().wall - 1s});
  bus_.submit("a", {.point = "setpoint", .value = "2", .expires = bus_.moment().wall + 30ms});
  bus_.submit("a", {.point = "mode", .value = "closed", .expires = WallTime::max()});
  EXPECT_EQ(results(), (Words{"expired expired", "expired expired", "ok closed"}));
  EXPECT_EQ(changes(), Words{"1204=0"});
}

TEST(LostWrites, AreNotRepeatedAfterTheirExpiry) {
  test::VirtualBus bus(
      {"a: {model: yokogawa-mvhk, address: 1, protocol: pclink-sum, writable: all, poll: 1h}"});
  bus.run_for(10s);
  bus.line().inject_once({.drop_request = true}, 1, "WWR");
  const Result result = bus.execute("a", {.point = "user1", .value = "7", .expires = bus.moment().wall + 1s});
  EXPECT_EQ(test::summary(result), "failed expired 0");
  EXPECT_TRUE(bus.instrument("a").changes().empty());
}

TEST_F(Commands, WithARepeatedIdGetTheFirstResultAgain) {
  bus_.submit("a", {.point = "setpoint", .value = "5", .id = "x"});
  bus_.submit("a", {.point = "setpoint", .value = "5.0", .id = "x"});
  bus_.run_for(9min);
  bus_.submit("a", {.point = "setpoint", .value = "5", .id = "x"});
  bus_.submit("a", {.point = "setpoint", .value = "6", .id = "x"});
  bus_.run_for(2min);
  bus_.submit("a", {.point = "setpoint", .value = "7", .id = "x"});
  EXPECT_EQ(results(), (Words{"ok 5.00", "ok 5.00", "ok 5.00", "rejected id_reused", "ok 7.00"}));
  EXPECT_EQ(changes(), (Words{"1401=500", "1401=700"}));
}

TEST_F(Commands, ToADeadStationAreRejectedAtOnceAndNotKept) {
  bus_.instrument("a").switch_off(bus_.now());
  bus_.run_for(10s);
  bus_.submit("a", "setpoint", "5");
  EXPECT_EQ(bus_.published("a").results.size(), 1U);
  bus_.instrument("a").switch_on(bus_.now());
  EXPECT_EQ(results(), Words{"rejected offline"});
  EXPECT_EQ(changes(), Words{});
}

TEST_F(Commands, EndUnknownWhenTheInstrumentFallsSilentAfterTheWrite) {
  bus_.line().fault_hook = [&](std::string_view request, sim::FaultInjection& injection) {
    if (!request.contains("WS")) return;
    injection.drop_reply = true;
    bus_.line().faults.drop_request = 1;
  };
  bus_.submit("a", "setpoint", "5");
  EXPECT_EQ(results(), Words{"unknown no_reply"});
}

TEST_F(Commands, AreReadBackBeforeTheyAreRepeated) {
  bus_.line().inject_once({.drop_reply = true}, 1, "WS");
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "5")), "ok 5.00");
  bus_.line().inject_once({.drop_request = true}, 1, "WS");
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "6")), "ok 6.00");
  EXPECT_EQ(changes(), (Words{"1401=500", "1401=600"}));
}

TEST_F(Commands, ThatAreUnsafeToRepeatGoOutOnce) {
  bus_.panel("a", "total", 5000);
  bus_.line().inject_once({.drop_request = true}, 1, "WS");
  EXPECT_EQ(test::summary(bus_.set("a", "reset_total", "true")), "failed not_held");
  EXPECT_EQ(changes(), Words{});
}

TEST_F(Commands, AreEncodedWithTheScalingReadJustBefore) {
  bus_.instrument("a").poke("1003", 2, bus_.now());
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "5")), "ok 5.0");
  EXPECT_EQ(changes(), Words{"1401=50"});
}

TEST_F(Commands, PassOnARefusalWithItsCode) {
  const Result result = bus_.set("a", "preset", "3");
  EXPECT_EQ(test::summary(result), "failed refused");
  EXPECT_NE(result.error.message.find("48"), std::string::npos) << result.error.message;
}

TEST_F(Commands, AreReportedOverriddenOnceWhenSomethingElseChangesTheValue) {
  bus_.set("a", "setpoint", "5");
  bus_.run_for(5s);
  bus_.set("a", "setpoint", "6");
  bus_.run_for(5s);
  EXPECT_EQ(bus_.published("a").events, Words{"online"});
  bus_.panel("a", "setpoint", 7);
  bus_.run_for(5s);
  EXPECT_EQ(bus_.published("a").events, (Words{"online", "overridden setpoint"}));
}

TEST_F(Commands, InProgressAreFinishedOnStoppingAndTheRestRejected) {
  bus_.submit("a", "setpoint", "5");
  bus_.submit("a", "mode", "closed");
  bus_.run_until([&] { return !changes().empty(); });
  bus_.drain();
  bus_.submit("a", "setpoint", "6");
  EXPECT_EQ(results(), (Words{"rejected stopping", "rejected stopping", "ok 5.00"}));
}

TEST_F(Commands, CutShortByAHaltAreUnknown) {
  bus_.submit("a", "setpoint", "5");
  bus_.run_until([&] { return !changes().empty(); });
  bus_.halt();
  EXPECT_EQ(results(), Words{"unknown stopping"});
}

TEST(EarlyCommands, WaitForTheStationToBeFound) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, writable: all}"});
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "5.1")), "ok 5.10");
}

}  // namespace
}  // namespace multidrop::station
