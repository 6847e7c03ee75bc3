#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "base/clock.h"
#include "base/decimal.h"

namespace multidrop::station {

/// The reading of an instrument's counter that its next rise is measured from.
struct CounterBase {
  Decimal count;
  /// Identifies the instrument and its scaling. Counts with different marks cannot be compared.
  std::string mark;
  WallTime time;
  /// Counts that the counter may jump to without any flow, oldest first: those that resets and writes
  /// replaced, which a power cut can bring back, and the values of writes that were not seen to take effect.
  std::vector<Decimal> other_counts;

  bool operator==(const CounterBase&) const = default;
};

/// What the writes to one register have cost the EEPROM.
struct Wear {
  std::uint64_t writes = 0;
  /// How long after `time` a full burst is allowed again.
  Duration recovery{};
  WallTime time;

  Duration recovery_left(WallTime now) const {
    return recovery - std::clamp<Duration>(now - time, 0s, std::max<Duration>(recovery, 0s));
  }
  bool operator==(const Wear&) const = default;
};

/// A lease that is running.
struct LeaseRecord {
  Duration period{};                  ///< Zero if none is.
  std::vector<std::string> partners;  ///< The stations that were leased together with this one, sorted.

  bool operator==(const LeaseRecord&) const = default;
};

enum class FallbackCause { lease, broker_lost, stop };

/// A fallback that has fired.
struct FallbackRecord {
  FallbackCause cause = FallbackCause::lease;
  std::vector<std::string> points;  ///< Those that no later write has released.

  bool operator==(const FallbackRecord&) const = default;
};

/// What a station remembers through a restart.
struct StationRecord {
  Decimal lifetime_total;
  std::string total_unit;
  std::optional<CounterBase> base;
  std::map<std::string, Wear> wear;  ///< By register. Format 1 had them by point name.
  std::vector<std::string> active_alarms;
  LeaseRecord lease;
  FallbackRecord fallback;

  bool operator==(const StationRecord&) const = default;
};

/// What the store keeps for one station. Used on the event loop; no call waits for the disk.
class PersistentState {
 public:
  virtual ~PersistentState() = default;

  virtual const std::string& epoch() const = 0;
  /// Starts at 1, and never repeats within an epoch. If the store cannot guarantee that, the epoch changes.
  virtual std::uint64_t next_seq() = 0;

  /// An edit is saved with the next commit, or on a clean stop, but does not itself cause a commit.
  virtual StationRecord& record() = 0;
  /// The record, for reading only. One that nothing edits takes no memory.
  virtual const StationRecord& peek() const = 0;
  /// Asks for a commit.
  virtual void save() = 0;
  /// Asks for a commit that does not wait for others to join it.
  virtual void save_now() = 0;
  /// The committed lifetime total, which a crash cannot take back, in the record's unit. It is zero until a
  /// total in that unit is committed, and the running total while the store cannot be written. It never
  /// falls.
  virtual Decimal committed_total() const = 0;

  enum class Commit { done, waiting, failing };
  /// Whether a crash now would leave the record's lease on the disk.
  virtual Commit lease_commit() const { return Commit::done; }
};

/// For a station that needs no store: a one-off command, or a test.
class UnsavedState : public PersistentState {
 public:
  const std::string& epoch() const override { return epoch_; }
  std::uint64_t next_seq() override { return ++seq_; }
  StationRecord& record() override { return record_; }
  const StationRecord& peek() const override { return record_; }
  void save() override {}
  void save_now() override {}
  Decimal committed_total() const override { return record_.lifetime_total; }

 private:
  std::string epoch_ = "unsaved";
  std::uint64_t seq_ = 0;
  StationRecord record_;
};

}  // namespace multidrop::station
