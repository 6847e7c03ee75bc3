#include "daemon/store/stored_state.h"

#include <fmt/core.h>

#include <algorithm>
#include <random>
#include <utility>

namespace multidrop::store {
namespace {

/// The record with the longer recovery left stands, since neither says which writes both have counted.
void merge_wear(station::Wear& ours, const station::Wear& theirs, std::uint64_t writes) {
  const WallTime latest = std::max(ours.time, theirs.time);
  if (ours.writes == 0 || theirs.recovery_left(latest) > ours.recovery_left(latest)) ours = theirs;
  ours.writes = writes;
}

}  // namespace

StoredState::StoredState(const StoreLink& store) : store_(&store), counts_from_zero_(true) { begin_epoch(); }

StoredState::StoredState(const StoreLink& store, const StationRow& row, bool reserved)
    : store_(&store),
      epoch_(row.epoch),
      seq_(row.seq_limit),
      safe_seq_limit_(row.seq_limit + seq_reserve),
      record_(row.record),
      saved_({safe_seq_limit_, record_}) {
  if (!reserved) begin_epoch();
}

void StoredState::begin_epoch() {
  static std::random_device entropy;
  if (std::exchange(is_own_epoch_, true)) earlier_own_epochs_.push_back(epoch_);
  epoch_ = fmt::format("{:08x}{:08x}", entropy(), entropy());
  if (saved_) saved_->seq_limit.reset();
  seq_ = 0;
  safe_seq_limit_ = unlimited;
  store_->request_commit();
}

std::uint64_t StoredState::next_seq() {
  if (seq_ >= safe_seq_limit_) begin_epoch();
  if (safe_seq_limit_ - seq_ <= seq_reserve / 2) store_->request_commit();
  return ++seq_;
}

Decimal StoredState::committed_total() const {
  if (reported_unit_ != record_->total_unit) {
    reported_unit_ = record_->total_unit;
    reported_total_ = {};
  }
  const station::StationRecord* source = &*record_;
  if (store_->writable) source = saved_ ? &*saved_->record : nullptr;
  if (source != nullptr && source->total_unit == reported_unit_ &&
      source->lifetime_total >= reported_total_) {
    reported_total_ = source->lifetime_total;
  }
  return reported_total_;
}

StoredState::Commit StoredState::lease_commit() const {
  if (saved_ && saved_->record->lease == record_->lease && !commit_unconfirmed_) return Commit::done;
  return store_->writable ? Commit::waiting : Commit::failing;
}

std::optional<StationRow> StoredState::prepare_commit(bool is_final) {
  const bool enough_reserved = safe_seq_limit_ != unlimited && safe_seq_limit_ - seq_ > seq_reserve / 2;
  std::uint64_t limit = enough_reserved ? safe_seq_limit_ : seq_ + seq_reserve;
  if (is_final) limit = seq_;
  const bool is_saved = saved_ && saved_->seq_limit == limit && saved_->record == record_;
  if (is_saved && !commit_unconfirmed_) return {};
  commit_unconfirmed_ = true;
  safe_seq_limit_ = std::min(safe_seq_limit_, limit);
  return StationRow{epoch_, limit, *record_};
}

void StoredState::on_committed(const StationRow& row) {
  saved_ = {.record = OnDemand{row.record}};
  if (row.epoch == epoch_) saved_->seq_limit = safe_seq_limit_ = row.seq_limit;
  commit_unconfirmed_ = false;
}

void StoredState::merge(const StationRow& row) {
  if ((is_own_epoch_ && row.epoch == epoch_) || std::ranges::count(earlier_own_epochs_, row.epoch) != 0)
    return;
  if (std::exchange(counts_from_zero_, false)) return add_earlier(row.record);
  for (const auto& [key, wear] : row.record.wear) {
    station::Wear& ours = record_.edit().wear[key];
    merge_wear(ours, wear, std::max(ours.writes, wear.writes));
  }
  // Both may have counted the same flow, so adding them could double it.
  if (row.record.total_unit == record_->total_unit && record_->lifetime_total < row.record.lifetime_total) {
    record_.edit().lifetime_total = row.record.lifetime_total;
  }
}

void StoredState::add_earlier(const station::StationRecord& earlier) {
  station::StationRecord& record = record_.edit();
  if (record.total_unit.empty() && !record.base) {
    record.total_unit = earlier.total_unit;
    record.base = earlier.base;
  }
  if (record.total_unit == earlier.total_unit) {
    record.lifetime_total = record.lifetime_total + earlier.lifetime_total;
  }
  if (record.lease.period == 0s) record.lease = earlier.lease;
  if (record.fallback.points.empty()) record.fallback = earlier.fallback;
  for (const auto& [key, wear] : earlier.wear) {
    station::Wear& ours = record.wear[key];
    merge_wear(ours, wear, ours.writes + wear.writes);
  }
}

}  // namespace multidrop::store
