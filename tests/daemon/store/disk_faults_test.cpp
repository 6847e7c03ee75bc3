#include <gtest/gtest.h>
#include <sys/stat.h>

#include <climits>
#include <set>

#include "daemon/store/tables.h"
#include "tests/daemon/store/faulty_disk.h"
#include "tests/daemon/store/stored_files.h"
#include "tests/daemon/store/virtual_store.h"

namespace multidrop::store {
namespace {

namespace fs = std::filesystem;
using Fault = FaultyDisk::Fault;

/// A store of format 1 whose last commit was cut short, so that it is sound only with its journal.
void create_crashed_store(const fs::path& folder) {
  const test::ScratchFolder running;
  create_store(1, running.path() / "store.db");
  sqlite::Connection database(running.path() / "store.db");
  database.execute(
      "PRAGMA cache_size = 1; BEGIN; UPDATE stations SET lifetime_total = '0.0077';"
      "INSERT INTO states VALUES (10, 'argon', zeroblob(50000))");
  fs::copy(running.path(), folder);
  ASSERT_NE(read_file(folder / "store.db").find("0.0077"), std::string::npos);
}

/// Takes a store through its life, and keeps its own account of what must not be lost.
class Scenario {
 public:
  /// `crashes`: the process is killed before the disk recovers.
  Scenario(const fs::path& model, bool crashes) : crashes_(crashes) { fs::copy(model, store_.folder); }

  void run(FaultyDisk& disk) {
    const auto end_step = [&] {
      // A fault can also begin while the store is idle. It must end before it counts as the store's loss.
      for (Duration idle = 0s; idle < 15s; idle += 5s) {
        if (disk.recover()) {
          if (crashes_) crash();
          idle = 0s;
        }
        store_.run_for(5s);
      }
      note_commits();
    };
    store_.start();
    work();
    end_step();
    work();
    end_step();
    replay();
    end_step();
    work();
    end_step();
    store_.stop();
    store_.start();
    work();
    end_step();
  }

  void check() {
    crash();
    replay();
    EXPECT_EQ(store_.log.count("new store"), 0);
    EXPECT_EQ(store_.station_state().record().wear.at("setpoint").writes, 7);
    EXPECT_EQ(store_.retained().topics().size(), 1);
    EXPECT_EQ(committed_total_, counted_total_);
    for (const std::string& row : committed_rows_) {
      EXPECT_GE(replayed_.count(row), 1) << row.substr(0, 20);
      // A crash may forget an acknowledgement.
      EXPECT_LE(replayed_.count(row), crashes_ ? 2 : 1) << row.substr(0, 20);
    }
    EXPECT_NO_THROW(sqlite::Connection database(store_.path()); tables::check(database));
  }

 private:
  void work() {
    station::PersistentState& state = store_.station_state();
    state.record().total_unit = "L";
    state.record().lifetime_total = state.record().lifetime_total + Decimal{1};
    counted_total_ = counted_total_ + Decimal{1};
    state.save();
    use_seq();
    for (const SpoolKind kind : spool_kinds) {
      // A state takes more than a page, where a short read would not show as damage.
      unsaved_rows_.push_back(fmt::format("{:<{}}", ++rows_, kind == SpoolKind::states ? 6000 : 10));
      store_.spool().push(kind, "argon", unsaved_rows_.back());
    }
    store_.run_for(5s);
    note_commits();
  }

  void use_seq() {
    const std::uint64_t seq = store_.station_state().next_seq();
    EXPECT_GT(seq, std::exchange(last_seqs_[store_.station_state().epoch()], seq));
  }

  void replay() {
    for (const SpoolKind kind : spool_kinds) {
      for (std::string& row : store_.replay(kind)) replayed_.insert(std::move(row));
    }
    store_.run_for(5s);
  }

  void note_commits() {
    if (!store_.stats().writable) return;
    committed_total_ = std::max(committed_total_, store_.station_state().committed_total());
    if (store_.spool().unsaved_bytes() > 0) return;
    for (std::string& row : std::exchange(unsaved_rows_, {})) committed_rows_.insert(std::move(row));
  }

  void crash() {
    store_.start();
    unsaved_rows_.clear();
    const Decimal total = store_.station_state().committed_total();
    EXPECT_TRUE(committed_total_ <= total && total <= counted_total_) << total.text();
    if (crashes_) committed_total_ = counted_total_ = total;
    use_seq();
  }

  VirtualStore store_;
  bool crashes_;
  Decimal committed_total_{123450, 2};
  Decimal counted_total_ = committed_total_;
  std::map<std::string, std::uint64_t> last_seqs_{{"5f3a9c0e7b214d68", 41}};
  int rows_ = 0;
  std::vector<std::string> unsaved_rows_;
  std::set<std::string> committed_rows_{R"({"seq":41})", R"({"flow":1})", R"({"flow":2})"};
  std::multiset<std::string> replayed_;
};

/// Runs the scenario once for each system call in it, with `count` calls spoiled from that one on. Returns
/// the names of the calls.
std::set<std::string> spoil_each_call(Fault fault, int count, bool crashes = false) {
  const test::ScratchFolder model;
  create_crashed_store(model.path());
  std::set<std::string> spoiled;
  for (int first = 0; !testing::Test::HasFailure(); ++first) {
    SCOPED_TRACE(fmt::format("from call {}", first));
    Scenario scenario(model.path(), crashes);
    {
      FaultyDisk disk(fault, first, count);
      scenario.run(disk);
      if (disk.spoiled.empty()) {
        testing::Test::RecordProperty("calls", first);
        break;
      }
      spoiled.merge(disk.spoiled);
    }
    scenario.check();
  }
  return spoiled;
}

const std::set<std::string> all_calls{"delete", "fstat", "open", "read", "stat", "sync", "truncate", "write"};
const std::set<std::string> looking_calls{"fstat", "open", "read", "stat"};

TEST(DiskFaults, ReachCallsOutsideSqlite) {
  const FaultyDisk disk(Fault::emptiness, 0, INT_MAX);
  struct stat status{};
  EXPECT_NE(::stat("/", &status), 0);
  EXPECT_FALSE(fs::exists("/"));
}

TEST(DiskFaults, OneErrorAtAnyCallLosesNothing) { EXPECT_EQ(spoil_each_call(Fault::error, 1), all_calls); }

TEST(DiskFaults, SecondsOfErrorsFromAnyCallLoseNothing) {
  EXPECT_EQ(spoil_each_call(Fault::error, INT_MAX), all_calls);
}

TEST(DiskFaults, ACrashAtAnyCallLosesNothingCommitted) {
  EXPECT_EQ(spoil_each_call(Fault::error, INT_MAX, true), all_calls);
}

TEST(DiskFaults, OneEmptyAnswerAtAnyCallLosesNothing) {
  EXPECT_EQ(spoil_each_call(Fault::emptiness, 1), looking_calls);
}

TEST(DiskFaults, SecondsOfEmptyAnswersFromAnyCallLoseNothing) {
  EXPECT_EQ(spoil_each_call(Fault::emptiness, INT_MAX), looking_calls);
}

TEST(DiskFaults, OneErrorAtTheStartDoesNotEvenDelayTheTotals) {
  for (int first = 0;; ++first) {
    VirtualStore store;
    create_store(1, store.path());
    const FaultyDisk disk(Fault::error, first, 1);
    store.start();
    ASSERT_EQ(store.station_state().committed_total().text(), "1234.50") << first;
    ASSERT_EQ(store.station_state().epoch(), "5f3a9c0e7b214d68") << first;
    if (disk.spoiled.empty()) break;
  }
}

TEST(DiskFaults, ACrashWhileTheFirstStoreIsMadeLeavesNoDamagedOne) {
  for (int first = 0;; ++first) {
    VirtualStore store;
    FaultyDisk disk(Fault::error, first, INT_MAX);
    store.start();
    if (!disk.recover()) break;
    store.start();
    ASSERT_TRUE(store.stats().writable) << first;
    ASSERT_EQ(store.log.count("new store"), 0) << first;
  }
}

TEST(DiskFaults, ACommitThatReportedFailureIsOverwrittenEvenIfTheRecordChangesBack) {
  const StoreLink link;
  StoredState state(link, {"epoch"}, true);
  state.record().active_alarms = {"overload"};
  EXPECT_TRUE(state.prepare_commit(false));
  state.record().active_alarms.clear();
  EXPECT_TRUE(state.prepare_commit(false));
}

/// A store with 1234.50 L and two states, which the test takes away and brings back.
class MovedStore : public testing::Test {
 protected:
  MovedStore() { create_store(1, store.path()); }

  void count(int litres) {
    station::StationRecord& record = store.station_state().record();
    record.total_unit = "L";
    record.lifetime_total = record.lifetime_total + Decimal{litres};
    store.station_state().save();
  }

  void expect_after_a_crash(const std::string& total, std::size_t states) {
    store.run_for(15s);
    store.start();
    EXPECT_EQ(store.station_state().committed_total().text(), total);
    EXPECT_EQ(store.replay(SpoolKind::states).size(), states);
  }

  VirtualStore store;
  fs::path away = store.scratch.path() / "away";
};

TEST_F(MovedStore, IsWaitedForWhileItsFolderIsBrieflyGone) {
  store.start();
  fs::rename(store.folder, away);
  count(1);
  store.run_for(9s);
  ASSERT_FALSE(fs::exists(store.folder));
  fs::rename(away, store.folder);
  expect_after_a_crash("1235.50", 2);
}

TEST_F(MovedStore, IsWaitedForAtTheStartWhileItIsBrieflyEmpty) {
  const std::string bytes = read_file(store.path());
  fs::resize_file(store.path(), 0);
  store.start();
  count(1);
  store.run_for(9s);
  std::ofstream(store.path()) << bytes;
  expect_after_a_crash("1235.50", 2);
}

TEST_F(MovedStore, IsMissedByAGatewayThatHasNothingToCommit) {
  store.start();
  store.run_for(1min);
  fs::remove_all(store.folder);
  store.run_for(25s);
  expect_after_a_crash("1234.50", 0);
}

TEST_F(MovedStore, IsSetAsideIfItStaysEmpty) {
  fs::resize_file(store.path(), 0);
  store.start();
  count(1);
  expect_after_a_crash("1", 0);
  EXPECT_EQ(store.log.count("new store"), 1);
}

TEST_F(MovedStore, IsAddedToWhatWasCountedIfItsDiskIsMountedLate) {
  fs::rename(store.folder, away);
  store.start();
  count(1);
  store.run_for(1min);
  fs::remove_all(store.folder);
  fs::rename(away, store.folder);
  count(1);
  store.spool().push(SpoolKind::states, "argon", "new");
  store.run_for(5s);
  EXPECT_TRUE(StoreFile(store.folder).load().refused);
  expect_after_a_crash("1236.50", 3);
}

TEST_F(MovedStore, IsNotCountedTwiceIfItReturnsAfterANewOneWasBegun) {
  store.start();
  fs::rename(store.folder, away);
  count(1);
  store.run_for(1min);
  fs::remove_all(store.folder);
  fs::rename(away, store.folder);
  count(1);
  expect_after_a_crash("1236.50", 2);
}

TEST_F(MovedStore, IsFoundAndMadeThroughALink) {
  fs::remove(store.path());
  fs::create_symlink(away, store.path());
  store.start();
  count(1);
  expect_after_a_crash("1", 0);
  EXPECT_TRUE(fs::is_symlink(store.path()));
}

}  // namespace
}  // namespace multidrop::store
