#include <gtest/gtest.h>

#include <random>
#include <set>

#include "tests/daemon/store/virtual_store.h"

namespace multidrop::store {
namespace {

using Disk = VirtualStore::Disk;

void set_total(station::PersistentState& state, int litres, const std::string& unit = "L") {
  state.record().lifetime_total = Decimal{litres};
  state.record().total_unit = unit;
  state.save();
}

TEST(PersistentState, KeepsTheLongerRecoveryOfTheEepromWhenStoresAreMerged) {
  const StoreLink link;
  const WallTime start{std::chrono::years{56}};
  StoredState state(link);
  state.record().wear["0:1"] = {1, 9h, start + 1h};
  state.merge({"loaded late", 0, {.wear = {{"0:1", {60, 500h, start}}}}});
  EXPECT_EQ(state.peek().wear.at("0:1"), (station::Wear{61, 500h, start}));
  state.merge({"put in its place", 0, {.wear = {{"0:1", {70, 2h, start}}, {"0:2", {5, 40h, start}}}}});
  EXPECT_EQ(state.peek().wear.at("0:1"), (station::Wear{70, 500h, start}));
  EXPECT_EQ(state.peek().wear.at("0:2"), (station::Wear{5, 40h, start}));
}

TEST(PersistentState, KeepsItsWholeRecordThroughACrash) {
  const station::StationRecord record{
      Decimal{123450, 2},
      "m³",
      station::CounterBase{Decimal{999, 1}, "it's \"quoted\"", WallTime{1'700'000'000'123'456'789ns}},
      {{"setpoint", {7, 3s, WallTime{5s}}}},
      {"sensor_error", "deviation_high"}};
  VirtualStore store;
  store.start();
  store.station_state("窒素'; --").record() = record;
  store.run_for(5s);
  store.start();
  EXPECT_EQ(store.station_state("窒素'; --").record(), record);
  EXPECT_EQ(store.station_state("窒素'; --").committed_total().text(), "1234.50");
}

TEST(PersistentState, CommitsAllStationsTogetherAtMostEveryFiveSeconds) {
  VirtualStore store;
  store.start();
  for (int poll = 1; poll <= 599; ++poll) {
    set_total(store.station_state("argon"), poll);
    set_total(store.station_state("helium"), poll);
    store.run_for(100ms);
  }
  EXPECT_EQ(store.commits, 12);
}

TEST(PersistentState, CommitsAtOnceWhenAskedTo) {
  VirtualStore store;
  store.start();
  set_total(store.station_state(), 1);
  store.run_for(100ms);
  set_total(store.station_state(), 2);
  store.station_state().save_now();
  store.run_for(100ms);
  EXPECT_EQ(store.station_state().committed_total(), store.station_state().record().lifetime_total);
}

TEST(PersistentState, CommitsOnlyRequestedChangesButSavesAllOnStopping) {
  VirtualStore store;
  store.start();
  station::PersistentState& state = store.station_state();
  store.run_for(5s);
  store.commits = 0;
  state.save();
  store.run_for(1min);
  state.record().total_unit = "L";
  store.run_for(1h);
  EXPECT_EQ(store.commits, 0);
  store.stop();
  store.start();
  EXPECT_EQ(store.station_state().record().total_unit, "L");
}

TEST(PersistentState, ShowsOnlyTheCommittedTotalAndOnlyInItsOwnUnit) {
  VirtualStore store;
  store.start();
  set_total(store.station_state(), 10);
  EXPECT_EQ(store.station_state().committed_total(), Decimal{0});
  store.run_for(1s);
  set_total(store.station_state(), 20);
  EXPECT_EQ(store.station_state().committed_total(), Decimal{10});
  set_total(store.station_state(), 1, "m³");
  EXPECT_EQ(store.station_state().committed_total(), Decimal{0});
  store.run_for(5s);
  EXPECT_EQ(store.station_state().committed_total(), Decimal{1});
}

TEST(PersistentState, ShowsTheRunningTotalWhileTheDiskFailsOrHangsAndWarnsOnce) {
  for (const Disk fault : {Disk::failing, Disk::stuck}) {
    VirtualStore store;
    store.start();
    store.disk = fault;
    set_total(store.station_state(), 10);
    store.run_for(1min);
    set_total(store.station_state(), 20);
    EXPECT_FALSE(store.stats().writable);
    EXPECT_EQ(store.station_state().committed_total(), Decimal{20});

    store.disk = Disk::working;
    store.run_for(0s);
    EXPECT_EQ(store.station_state().committed_total(), Decimal{20});
    store.run_for(5s);
    EXPECT_TRUE(store.stats().writable);
    EXPECT_EQ(store.log.count("cannot write"), 1);
    store.start();
    EXPECT_EQ(store.station_state().committed_total(), Decimal{20});
  }
}

TEST(PersistentState, MergesAStoreThatLoadsLateWithTheStateInMemory) {
  VirtualStore store;
  store.start();
  set_total(store.station_state(), 1000);
  store.spool().push(SpoolKind::events, "argon", "old");
  store.stop();

  store.disk = Disk::failing;
  store.start();
  set_total(store.station_state(), 5);
  store.spool().push(SpoolKind::events, "argon", "new");
  store.disk = Disk::working;
  store.run_for(10s);
  EXPECT_EQ(store.station_state().committed_total(), Decimal{1005});
  EXPECT_EQ(store.replay(SpoolKind::events), (std::vector<std::string>{"old", "new"}));
}

TEST(Seq, ContinuesExactlyAfterACleanStop) {
  VirtualStore store;
  store.start();
  const std::string epoch = store.station_state().epoch();
  EXPECT_EQ(store.station_state().next_seq(), 1);
  store.stop();
  store.start();
  store.stop();
  store.start();
  EXPECT_EQ(store.station_state().next_seq(), 2);
  EXPECT_EQ(store.station_state().epoch(), epoch);
  EXPECT_NE(store.station_state("helium").epoch(), epoch);
}

TEST(Seq, KeepsItsEpochThroughManyEventsAndACrash) {
  VirtualStore store;
  store.start();
  const std::string epoch = store.station_state().epoch();
  for (std::uint64_t seq = 1; seq <= 3 * seq_reserve; ++seq) {
    ASSERT_EQ(store.station_state().next_seq(), seq);
    store.run_for(100ms);
  }
  store.start();
  EXPECT_GT(store.station_state().next_seq(), 3 * seq_reserve);
  EXPECT_EQ(store.station_state().epoch(), epoch);
}

TEST(Seq, IsNeverUsedTwiceWhateverTheDiskAndCrashesDo) {
  std::mt19937 random(4);
  std::set<std::pair<std::string, std::uint64_t>> used;
  VirtualStore store;
  store.start();
  for (int step = 0; step < 300; ++step) {
    for (auto events = random() % 600; events > 0; --events) {
      const std::uint64_t seq = store.station_state().next_seq();
      ASSERT_TRUE(used.emplace(store.station_state().epoch(), seq).second) << "step " << step;
    }
    store.disk = static_cast<Disk>(random() % 5 % 3);
    store.run_for(1s * (random() % 8));
    if (random() % 4 != 0) continue;
    if (random() % 3 == 0) store.stop();
    store.start();
  }
}

}  // namespace
}  // namespace multidrop::store
