#include "daemon/store/commit_scheduler.h"

#include <algorithm>
#include <utility>

#include "base/log.h"

namespace multidrop::store {
namespace {

/// Commits are batched because gateways run on SD cards, which wear out.
constexpr Duration commit_interval = 5s;
constexpr Duration event_commit_interval = 1s;
constexpr Duration retry_interval = 5s;
/// A quiet gateway commits nothing, and would learn only at its stop that the store has gone.
constexpr Duration check_interval = 10s;
/// A job that takes longer than this means that the disk is stuck.
constexpr Duration job_timeout = 10s;
/// How long a store may seem absent or empty before a new one is begun.
constexpr Duration missing_timeout = 10s;
/// This much unsaved spool is committed at once, well before the memory limit would drop rows.
constexpr std::uint64_t commit_threshold_bytes = Spool::max_memory_bytes / 8;

}  // namespace

DiskResult run_job(StoreFile& file, const DiskJob& job) {
  if (const auto* changes = std::get_if<Changes>(&job)) return file.commit(*changes);
  if (const auto* read = std::get_if<Spool::Read>(&job)) return file.read_spool(read->kind, read->after_id);
  if (std::holds_alternative<Check>(job)) return file.check();
  return file.load(std::get<Load>(job).replace_missing);
}

CommitScheduler::CommitScheduler(std::uint64_t spool_size, std::function<void()> on_work)
    : on_work_(std::move(on_work)) {
  mqtt_state_.spool.set_max_size(spool_size);
  mqtt_state_.spool.on_work = on_work_;
  link_.request_commit = [this] {
    if (!std::exchange(records_commit_requested_, true)) on_work_();
  };
  link_.request_commit_now = [this] {
    records_commit_requested_ = true;
    last_records_commit_ = Instant::min();
    on_work_();
  };
  mqtt_state_.retained.on_change = [this] {
    retained_changed_ = true;
    link_.request_commit();
  };
  mqtt_state_.on_bd_seq_used = [this] {
    bd_seq_changed_ = true;
    link_.request_commit();
  };
}

station::PersistentState& CommitScheduler::station_state(const std::string& station) {
  return stations_.try_emplace(station, link_).first->second;
}

StoreStats CommitScheduler::stats() const {
  StoreStats stats = mqtt_state_.spool.stats();
  stats.writable = link_.writable;
  return stats;
}

Instant CommitScheduler::records_due() const {
  return records_commit_requested_ ? std::max(last_records_commit_ + commit_interval, retry_write_at_)
                                   : never;
}

Instant CommitScheduler::spool_due() const {
  const Spool& spool = mqtt_state_.spool;
  if (!link_.writable || spool.unsaved_bytes() >= commit_threshold_bytes || spool.has_unsaved_step())
    return retry_write_at_;
  if (!spool.needs_commit()) return never;
  return last_commit_ + (spool.has_unsaved(SpoolKind::events) ? event_commit_interval : commit_interval);
}

Instant CommitScheduler::read_due() const { return mqtt_state_.spool.wanted_read() ? retry_read_at_ : never; }

Instant CommitScheduler::deadline() const {
  if (job_running_) return job_deadline_;
  if (!loaded_) return retry_write_at_;
  return std::min({records_due(), spool_due(), read_due(), link_.writable ? check_due_ : never});
}

std::optional<DiskJob> CommitScheduler::next_job(Instant now) {
  if (now < deadline()) return {};
  if (job_running_) {
    job_deadline_ = never;
    mqtt_state_.spool.set_disk_readable(false);
    set_write_error("the disk does not answer");
    return {};
  }
  std::optional<DiskJob> job;
  if (!loaded_) {
    job = Load{missing_too_long(now)};
  } else if (now >= std::min(records_due(), spool_due())) {
    const bool for_spool = now >= spool_due();
    const bool with_records = now >= records_due() || !link_.writable;
    Changes changes = collect_changes(with_records, false);
    if (!for_spool && changes.stations.empty() && !changes.retained && !changes.bd_seq &&
        !mqtt_state_.spool.needs_commit()) {
      return next_job(now);
    }
    mqtt_state_.spool.prepare_commit(changes);
    if (with_records) last_records_commit_ = now;
    last_commit_ = now;
    job = std::move(changes);
  } else if (const auto read = mqtt_state_.spool.wanted_read(); read && now >= read_due()) {
    job = *read;
  } else {
    job = Check{};
  }
  job_running_ = true;
  job_deadline_ = now + job_timeout;
  return job;
}

std::optional<DiskJob> CommitScheduler::final_job() {
  if (!loaded_) return {};
  // A commit that is still running may fail, so this one includes its changes too.
  retained_changed_ = retained_changed_ || job_running_;
  bd_seq_changed_ = bd_seq_changed_ || job_running_;
  Changes changes = collect_changes(true, true);
  mqtt_state_.spool.prepare_commit(changes);
  return changes;
}

Changes CommitScheduler::collect_changes(bool with_records, bool is_final) {
  Changes changes;
  if (!with_records) return changes;
  records_commit_requested_ = false;
  for (auto& [name, state] : stations_) {
    if (auto row = state.prepare_commit(is_final)) changes.stations.emplace(name, std::move(*row));
  }
  if (std::exchange(retained_changed_, false)) changes.retained = mqtt_state_.retained.topics();
  if (std::exchange(bd_seq_changed_, false)) changes.bd_seq = mqtt_state_.last_bd_seq;
  return changes;
}

void CommitScheduler::on_result(const DiskJob& job, DiskResult result, Instant now) {
  job_running_ = false;
  check_due_ = now + check_interval;
  const bool failed = !result.failure.empty();
  const auto* read = std::get_if<Spool::Read>(&job);
  if (read != nullptr) {
    if (failed) retry_read_at_ = now + retry_interval;
    if (!failed) mqtt_state_.spool.on_read(*read, std::move(result.rows));
  } else if (const auto* changes = std::get_if<Changes>(&job)) {
    on_committed(*changes, result);
  } else if (result.contents) {
    on_loaded(*result.contents, !failed);
  }
  mqtt_state_.spool.set_disk_readable(now >= retry_read_at_);

  missing_since_ = result.missing ? std::min(missing_since_, now) : never;
  if (result.replaced || missing_too_long(now)) {
    on_store_lost();
    // The next store is loaded at once, unless this was a new store that failed too.
    if (result.missing || !std::holds_alternative<Load>(job)) return;
  }
  if (failed) {
    retry_write_at_ = now + retry_interval;
    set_write_error(result.failure);
  } else if (read == nullptr) {
    set_write_error({});
  }
}

bool CommitScheduler::missing_too_long(Instant now) const { return missing_since_ <= now - missing_timeout; }

void CommitScheduler::on_loaded(const StoreContents& contents, bool reserved) {
  loaded_ = true;
  for (const auto& [name, row] : contents.stations) {
    const auto [state, is_new] = stations_.try_emplace(name, link_, row, reserved);
    if (!is_new) state->second.merge(row);
  }
  const bool had_changed = retained_changed_;
  mqtt_state_.retained.add(contents.retained);
  retained_changed_ = had_changed;
  if (!mqtt_state_.last_bd_seq) mqtt_state_.last_bd_seq = contents.bd_seq;
  mqtt_state_.spool.on_loaded(contents);
}

void CommitScheduler::on_committed(const Changes& changes, const DiskResult& result) {
  if (result.failure.empty()) {
    for (const auto& [name, row] : changes.stations) stations_.at(name).on_committed(row);
    mqtt_state_.spool.on_committed(result.spool);
  } else {
    records_commit_requested_ = true;
    retained_changed_ = retained_changed_ || changes.retained;
    bd_seq_changed_ = bd_seq_changed_ || changes.bd_seq;
    mqtt_state_.spool.on_commit_failed();
  }
}

/// Totals and epochs are still in memory, and go into the next store.
void CommitScheduler::on_store_lost() {
  for (auto& [name, state] : stations_) state.on_store_lost();
  mqtt_state_.spool.on_store_lost();
  records_commit_requested_ = retained_changed_ = bd_seq_changed_ = true;
  loaded_ = false;
  last_records_commit_ = retry_write_at_ = retry_read_at_ = Instant::min();
}

void CommitScheduler::set_write_error(const std::string& error) {
  if (link_.writable == error.empty()) return;
  link_.writable = error.empty();
  if (link_.writable) {
    log::info("store: writable again");
  } else {
    log::warning("store: cannot write ({}); totals and the spool are in memory only until it can", error);
  }
}

}  // namespace multidrop::store
