#include <gtest/gtest.h>

#include <random>
#include <set>

#include "tests/store/virtual_store.h"

namespace multidrop {
namespace {

using Disk = VirtualStore::Disk;

void set_total(Account& account, int litres, const std::string& unit = "L") {
  account.record().lifetime_total = Decimal{litres};
  account.record().total_unit = unit;
  account.save();
}

TEST(Account, KeepsItsWholeRecordThroughACrash) {
  const StationRecord record{
      Decimal{123450, 2},
      "m³",
      CounterBase{Decimal{999, 1}, "it's \"quoted\"", WallTime{1'700'000'000'123'456'789ns}},
      {{"setpoint", {7, 3s, WallTime{5s}}}},
      {"sensor_error", "deviation_high"}};
  VirtualStore store;
  store.start();
  store.account("窒素'; --").record() = record;
  store.run_for(5s);
  store.start();
  EXPECT_EQ(store.account("窒素'; --").record(), record);
  EXPECT_EQ(store.account("窒素'; --").safe_total().text(), "1234.50");
}

TEST(Account, CommitsAllStationsTogetherAtMostEveryFiveSeconds) {
  VirtualStore store;
  store.start();
  for (int poll = 1; poll <= 599; ++poll) {
    set_total(store.account("argon"), poll);
    set_total(store.account("helium"), poll);
    store.run_for(100ms);
  }
  EXPECT_EQ(store.commits, 12);
}

TEST(Account, DoesNotCommitUnaskedOrUnchangedButSavesOnStopping) {
  VirtualStore store;
  store.start();
  Account& account = store.account();
  store.run_for(5s);
  store.commits = 0;
  account.save();
  store.run_for(1min);
  account.record().total_unit = "L";
  store.run_for(1h);
  EXPECT_EQ(store.commits, 0);
  store.stop();
  store.start();
  EXPECT_EQ(store.account().record().total_unit, "L");
}

TEST(Account, ShowsOnlyTheCommittedTotalAndOnlyInItsOwnUnit) {
  VirtualStore store;
  store.start();
  set_total(store.account(), 10);
  EXPECT_EQ(store.account().safe_total(), Decimal{0});
  store.run_for(1s);
  set_total(store.account(), 20);
  EXPECT_EQ(store.account().safe_total(), Decimal{10});
  set_total(store.account(), 1, "m³");
  EXPECT_EQ(store.account().safe_total(), Decimal{0});
  store.run_for(5s);
  EXPECT_EQ(store.account().safe_total(), Decimal{1});
}

TEST(Account, ShowsTheRunningTotalWhileTheDiskFailsOrHangsAndWarnsOnce) {
  for (const Disk fault : {Disk::failing, Disk::stuck}) {
    VirtualStore store;
    store.start();
    store.disk = fault;
    set_total(store.account(), 10);
    store.run_for(1min);
    set_total(store.account(), 20);
    EXPECT_FALSE(store.stats().writable);
    EXPECT_EQ(store.account().safe_total(), Decimal{20});

    store.disk = Disk::working;
    store.run_for(0s);
    EXPECT_EQ(store.account().safe_total(), Decimal{20});
    store.run_for(5s);
    EXPECT_TRUE(store.stats().writable);
    EXPECT_EQ(store.log.count("cannot write"), 1);
    store.start();
    EXPECT_EQ(store.account().safe_total(), Decimal{20});
  }
}

TEST(Account, AddsWhatALateDiskKnowsToWhatFlowedWithoutIt) {
  VirtualStore store;
  store.start();
  set_total(store.account(), 1000);
  store.spool().keep(Lane::events, "argon", "old");
  store.stop();

  store.disk = Disk::failing;
  store.start();
  set_total(store.account(), 5);
  store.spool().keep(Lane::events, "argon", "new");
  store.disk = Disk::working;
  store.run_for(10s);
  EXPECT_EQ(store.account().safe_total(), Decimal{1005});
  EXPECT_EQ(store.replay(Lane::events), (std::vector<std::string>{"old", "new"}));
}

TEST(Seq, ContinuesExactlyAfterACleanStop) {
  VirtualStore store;
  store.start();
  const std::string epoch = store.account().epoch();
  EXPECT_EQ(store.account().next_seq(), 1);
  store.stop();
  store.start();
  store.stop();
  store.start();
  EXPECT_EQ(store.account().next_seq(), 2);
  EXPECT_EQ(store.account().epoch(), epoch);
  EXPECT_NE(store.account("helium").epoch(), epoch);
}

TEST(Seq, KeepsItsEpochThroughManyEventsAndACrash) {
  VirtualStore store;
  store.start();
  const std::string epoch = store.account().epoch();
  for (std::uint64_t seq = 1; seq <= 3 * seq_reserve; ++seq) {
    ASSERT_EQ(store.account().next_seq(), seq);
    store.run_for(100ms);
  }
  store.start();
  EXPECT_GT(store.account().next_seq(), 3 * seq_reserve);
  EXPECT_EQ(store.account().epoch(), epoch);
}

TEST(Seq, IsNeverUsedTwiceWhateverTheDiskAndCrashesDo) {
  std::mt19937 random(4);
  std::set<std::pair<std::string, std::uint64_t>> used;
  VirtualStore store;
  store.start();
  for (int step = 0; step < 300; ++step) {
    for (auto events = random() % 600; events > 0; --events) {
      const std::uint64_t seq = store.account().next_seq();
      ASSERT_TRUE(used.emplace(store.account().epoch(), seq).second) << "step " << step;
    }
    store.disk = static_cast<Disk>(random() % 5 % 3);
    store.run_for(1s * (random() % 8));
    if (random() % 4 != 0) continue;
    if (random() % 3 == 0) store.stop();
    store.start();
  }
}

}  // namespace
}  // namespace multidrop
