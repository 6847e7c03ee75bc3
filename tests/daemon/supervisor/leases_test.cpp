#include "tests/daemon/supervisor/gas_panel.h"

namespace multidrop::supervisor {
namespace {

const Words shut{"1401=0", "1204=0"};

class Leases : public ::testing::Test {
 protected:
  void start_lease(Duration period) {
    ASSERT_EQ(bus_.leased("a", "5", period), "ok 5.00");
    bus_.changes("a");
  }

  GasPanel bus_{{mpc("a", 1, gas_off), mpc("b", 2, gas_off), mpc("plain", 3, "poll: 0s")}};
};

TEST_F(Leases, ThatLapseWriteTheFallbackInOrderWithin250msOnAFullBus) {
  for (int round = 0; round < 20; ++round) {
    start_lease(2s);
    bus_.run_for(round * 7ms);
    ASSERT_EQ(bus_.lease("a", "renew"), "ok");
    const Instant lapse = bus_.now() + 2s;
    bus_.run_for(4s);
    EXPECT_GT(bus_.instrument("a").changes().front().time, lapse);
    EXPECT_LE(bus_.instrument("a").changes().front().time, lapse + 250ms);
    EXPECT_EQ(bus_.changes("a"), shut);
    EXPECT_EQ(bus_.fallback_events("a"), Words{"lease ok"});
  }
  EXPECT_EQ(bus_.lease("a", "renew"), "rejected no_lease");
  EXPECT_EQ(bus_.changes("b"), Words{});
  EXPECT_EQ(bus_.breaches(), "");
}

TEST_F(Leases, AreOnTheDiskBeforeTheWriteAndRenewalsWriteNothingThere) {
  bus_.saved_state("a").disk_delay = 700ms;
  const Instant asked = bus_.now();
  ASSERT_EQ(bus_.leased("a", "5", 3s), "ok 5.00");
  EXPECT_GE(bus_.take_changes("a").front().time, asked + 700ms);
  for (int second = 0; second < 20; ++second) {
    bus_.run_for(1s);
    EXPECT_EQ(bus_.lease("a", "renew"), "ok");
  }
  EXPECT_EQ(bus_.leased("a", "6", 3s), "ok 6.00");
  EXPECT_EQ(bus_.changes("a"), Words{"1401=600"});
  EXPECT_EQ(bus_.saved_state("a").prompt_commits, 1);
}

TEST_F(Leases, DoNotKeepAWriteFromAFailingOrStuckDisk) {
  bus_.saved_state("a").disk_fails = true;
  bus_.saved_state("b").disk_delay = 1h;
  EXPECT_EQ(bus_.leased("a", "5", 5s), "ok 5.00");
  EXPECT_EQ(bus_.leased("b", "5", 5s), "ok 5.00");
  EXPECT_EQ(bus_.logged("the lease could not be saved"), 2);
}

TEST_F(Leases, NeedAFallbackAndAWriteThatPassesItsChecks) {
  EXPECT_EQ(bus_.leased("plain", "5", 1s), "rejected no_fallback");
  EXPECT_EQ(bus_.lease("plain", "renew"), "rejected no_fallback");
  EXPECT_EQ(bus_.lease("a", "please"), "rejected bad_payload");
  EXPECT_EQ(bus_.leased("a", "16", 1s), "rejected out_of_range");
  bus_.instrument("a").poke("2003", 1, bus_.now());  // The analog setpoint.
  EXPECT_EQ(bus_.leased("a", "5", 1s), "rejected local_control");
  bus_.run_for(5s);
  EXPECT_EQ(bus_.changes("a"), Words{});
}

TEST_F(Leases, CanBeRenewedOrReleasedWhileTheirWriteWaits) {
  bus_.submit("a", {.point = "setpoint", .value = "5", .lease = 1s});
  EXPECT_EQ(bus_.lease("a", "renew"), "ok");
  EXPECT_EQ(bus_.lease("a", "release"), "ok");
  bus_.run_for(5s);
  EXPECT_EQ(bus_.changes("a"), Words{"1401=500"});
}

TEST_F(Leases, RunOnThroughAWriteWithoutOneAndEndWhenReleased) {
  start_lease(2s);
  EXPECT_EQ(test::summary(bus_.set("a", "setpoint", "6")), "ok 6.00");
  bus_.run_for(3s);
  EXPECT_EQ(bus_.changes("a"), (Words{"1401=600", "1401=0", "1204=0"}));
  start_lease(2s);
  EXPECT_EQ(bus_.lease("a", "release"), "ok");
  bus_.run_for(10s);
  EXPECT_EQ(bus_.changes("a"), Words{});
}

TEST_F(Leases, HaveOnePeriodAfterACrash) {
  start_lease(5s);
  bus_.crash(1min);
  bus_.run_for(4900ms);
  EXPECT_EQ(bus_.lease("a", "renew"), "ok");
  bus_.crash(1s);
  bus_.run_for(4900ms);
  EXPECT_EQ(bus_.changes("a"), Words{});
  bus_.run_for(2s);
  EXPECT_EQ(bus_.changes("a"), shut);
}

TEST_F(Leases, AreNeitherDroppedNorFiredNorLengthenedByAReload) {
  start_lease(10s);
  const Instant lapse = bus_.station("a").supervision().lease.value().lapses;
  bus_.run_for(5s);
  bus_.reload();
  EXPECT_EQ(bus_.station("a").supervision().lease.value().lapses, lapse);
  bus_.run_for(lapse - bus_.now());
  EXPECT_EQ(bus_.changes("a"), Words{});
  bus_.run_for(2s);
  EXPECT_EQ(bus_.changes("a"), shut);
}

TEST_F(Leases, EndWithAWarningIfAReloadRemovesTheFallback) {
  start_lease(2s);
  bus_.reload({mpc("a", 1, "")});
  bus_.reload({mpc("a", 1, gas_off)});
  bus_.run_for(10s);
  EXPECT_EQ(bus_.changes("a"), Words{});
  EXPECT_EQ(bus_.logged("no longer has a fallback"), 1);
}

TEST_F(Leases, FollowAnInstrumentThatAReloadRenamesAndEndWithOneThatItRemoves) {
  start_lease(3s);
  ASSERT_EQ(bus_.leased("b", "5", 3s), "ok 5.00");
  bus_.changes("b");
  bus_.reload({mpc("renamed", 1, gas_off)});
  EXPECT_EQ(bus_.logged("station b: the config no longer has a fallback"), 1);
  bus_.run_for(5s);
  EXPECT_EQ(bus_.changes("a"), shut);
  bus_.reload({mpc("b", 2, gas_off)});
  bus_.run_for(5s);
  EXPECT_EQ(bus_.changes("b"), Words{});
}

TEST_F(Leases, StayWithAStationThatAReloadMovesToARemovedOnesAddress) {
  ASSERT_EQ(bus_.leased("b", "5", 3s), "ok 5.00");
  start_lease(1h);
  bus_.reload({mpc("b", 1, gas_off)});
  EXPECT_EQ(bus_.logged("station a: the config no longer has a fallback"), 1);
  bus_.run_for(5s);
  EXPECT_EQ(bus_.changes("a"), shut);
}

TEST_F(Leases, AreNotPassedOffAsRunningByARepeatedId) {
  ASSERT_TRUE(bus_.execute("a", {.point = "setpoint", .value = "5", .id = "x"}).succeeded());
  EXPECT_EQ(bus_.execute("a", {.point = "setpoint", .value = "5", .id = "x", .lease = 1s}).error.reason,
            "id_reused");
  start_lease(1s);
  const station::Command renewal{.operation = station::Operation::lease, .value = "renew", .id = "r"};
  EXPECT_TRUE(bus_.execute("a", renewal).succeeded());
  bus_.run_for(2s);
  EXPECT_EQ(bus_.execute("a", renewal).error.reason, "no_lease");
}

TEST_F(Leases, OfAGroupLapseTogetherAfterACrashTooUnlessReleased) {
  const auto both = group_of({{"a/setpoint", "5"}, {"b/setpoint", "1"}}, {.lease = 3s});
  const auto renew_a_alone = [&] {
    bus_.changes("a");
    for (int second = 0; second < 6; ++second) {
      bus_.lease("a", "renew");
      bus_.run_for(1s);
    }
    return bus_.changes("a");
  };
  EXPECT_EQ(summary(bus_.execute(both)), "ok: ok 5.00, ok 1.00");
  bus_.crash(1s);
  EXPECT_EQ(renew_a_alone(), shut);
  EXPECT_EQ(bus_.changes("b"), (Words{"1401=100", "1401=0", "1204=0"}));

  EXPECT_EQ(summary(bus_.execute(both)), "ok: ok 5.00, ok 1.00");
  EXPECT_EQ(bus_.lease("a", "release"), "ok");
  start_lease(3s);
  EXPECT_EQ(renew_a_alone(), Words{});
}

TEST(ImposedLeases, ComeWithEveryWriteAndCannotBeReleasedOrLengthened) {
  GasPanel bus{{mpc("a", 1, "fallback: {set: {setpoint: 0}, lease: 2s}")}};
  EXPECT_EQ(test::summary(bus.get("a", "setpoint")), "ok 0.00");
  EXPECT_EQ(bus.lease("a", "renew"), "rejected no_lease");
  EXPECT_EQ(test::summary(bus.set("a", "setpoint", "5")), "ok 5.00");
  EXPECT_EQ(bus.lease("a", "release"), "rejected lease_imposed");
  bus.run_for(3s);
  EXPECT_EQ(bus.leased("a", "6", 1h), "ok 6.00");
  bus.run_for(1min);
  EXPECT_EQ(bus.changes("a"), (Words{"1401=500", "1401=0", "1401=600", "1401=0"}));
}

}  // namespace
}  // namespace multidrop::supervisor
