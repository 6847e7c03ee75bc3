#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>

#include "base/clock.h"
#include "daemon/store/mqtt_state.h"
#include "daemon/store/store_file.h"
#include "daemon/store/stored_state.h"

namespace multidrop::store {

struct Load {
  bool replace_missing = false;
};
/// Looks whether the store is still there, without writing to it.
struct Check {};
/// One operation for the disk thread.
using DiskJob = std::variant<Load, Changes, Spool::Read, Check>;

DiskResult run_job(StoreFile& file, const DiskJob& job);

/// Holds the store's state in memory and decides which disk job runs when, one at a time. Does no I/O.
class CommitScheduler {
 public:
  /// `on_work` is called when `deadline()` may have become earlier.
  CommitScheduler(std::uint64_t spool_size, std::function<void()> on_work);
  CommitScheduler(const CommitScheduler&) = delete;
  CommitScheduler& operator=(const CommitScheduler&) = delete;

  station::PersistentState& station_state(const std::string& station);
  MqttState& mqtt_state() { return mqtt_state_; }
  StoreStats stats() const;

  /// When `next_job` is due to be called.
  Instant deadline() const;
  std::optional<DiskJob> next_job(Instant now);
  /// A commit of all that is unsaved, for a clean stop. Nothing if the store was never loaded.
  std::optional<DiskJob> final_job();
  void on_result(const DiskJob& job, DiskResult result, Instant now);

 private:
  Instant records_due() const;
  Instant spool_due() const;
  Instant read_due() const;
  Changes collect_changes(bool with_records, bool is_final);
  void on_loaded(const StoreContents& contents, bool reserved);
  void on_committed(const Changes& changes, const DiskResult& result);
  bool missing_too_long(Instant now) const;
  void on_store_lost();
  void set_write_error(const std::string& error);

  std::function<void()> on_work_;
  StoreLink link_;
  std::map<std::string, StoredState> stations_;
  MqttState mqtt_state_;

  bool loaded_ = false;
  bool records_commit_requested_ = false;
  bool retained_changed_ = false;
  bool bd_seq_changed_ = false;
  bool job_running_ = false;
  Instant job_deadline_ = never;  ///< When the running job counts as stuck.
  Instant check_due_ = never;
  Instant missing_since_ = never;
  Instant last_records_commit_ = Instant::min();
  Instant last_commit_ = Instant::min();
  Instant retry_write_at_ = Instant::min();
  Instant retry_read_at_ = Instant::min();
};

}  // namespace multidrop::store
