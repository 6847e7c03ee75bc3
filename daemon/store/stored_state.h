#pragma once

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <string>
#include <vector>

#include "base/on_demand.h"
#include "daemon/station/persistent_state.h"
#include "daemon/store/rows.h"

namespace multidrop::store {

/// What a `StoredState` needs from the store that owns it.
struct StoreLink {
  bool writable = true;
  std::function<void()> request_commit = [] {};
  std::function<void()> request_commit_now = [] {};
};

/// A station's persistent state, which tracks how much of it has been committed.
class StoredState : public station::PersistentState {
 public:
  /// Starts empty, in a new epoch.
  explicit StoredState(const StoreLink& store);
  /// Resumes from `row`. `reserved`: the limit on the disk has been raised by `seq_reserve` since it was
  /// read.
  StoredState(const StoreLink& store, const StationRow& row, bool reserved);

  const std::string& epoch() const override { return epoch_; }
  std::uint64_t next_seq() override;
  station::StationRecord& record() override { return record_.edit(); }
  const station::StationRecord& peek() const override { return *record_; }
  void save() override { store_->request_commit(); }
  void save_now() override { store_->request_commit_now(); }
  Decimal committed_total() const override;
  Commit lease_commit() const override;

  /// The row to write, unless the disk has it already. `is_final` releases the reserved numbers, so
  /// `next_seq` must not be called afterwards.
  std::optional<StationRow> prepare_commit(bool is_final);
  void on_committed(const StationRow& row);
  void on_store_lost() { saved_.reset(); }
  /// Merges in the row of a store that was loaded after this state had started.
  void merge(const StationRow& row);

 private:
  static constexpr std::uint64_t unlimited = std::numeric_limits<std::uint64_t>::max();

  /// What the disk has.
  struct Saved {
    std::optional<std::uint64_t> seq_limit;  ///< Empty if it belongs to an earlier epoch.
    OnDemand<station::StationRecord> record;
  };

  void begin_epoch();
  void add_earlier(const station::StationRecord& earlier);

  const StoreLink* store_;
  std::string epoch_;
  std::uint64_t seq_ = 0;
  /// The lowest `seq_limit` that a restart could find for this epoch. Unlimited while the epoch has never
  /// been written to the disk, since a restart cannot resume it.
  std::uint64_t safe_seq_limit_ = unlimited;
  OnDemand<station::StationRecord> record_;
  std::optional<Saved> saved_;
  bool commit_unconfirmed_ = false;  ///< A commit that is running, or reported failure, may be on the disk.
  bool counts_from_zero_ = false;    ///< The record holds nothing from an earlier run.
  bool is_own_epoch_ = false;        ///< It was begun in this run.
  std::vector<std::string> earlier_own_epochs_;
  mutable Decimal reported_total_;
  mutable std::string reported_unit_;
};

}  // namespace multidrop::store
