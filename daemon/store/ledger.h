#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <variant>

#include "daemon/host/clock.h"
#include "daemon/store/archive.h"
#include "daemon/store/store_file.h"
#include "daemon/store/stored_account.h"

namespace multidrop {

struct Load {};
/// One visit to the disk.
using Errand = std::variant<Load, Changes, Spool::Read>;

DiskReport run_errand(StoreFile& file, const Errand& errand);

/// The store as the event loop sees it. Decides when the disk is visited, one errand at a time, and never
/// touches it.
class Ledger {
 public:
  /// `on_work` is called when `deadline()` may have come forward.
  Ledger(std::uint64_t spool_size, std::function<void()> on_work);
  Ledger(const Ledger&) = delete;
  Ledger& operator=(const Ledger&) = delete;

  Account& account(const std::string& station);
  Archive& archive() { return archive_; }
  StoreStats stats() const;

  /// When `next_errand` is due to be called.
  Instant deadline() const;
  std::optional<Errand> next_errand(Instant now);
  /// Whatever is unsaved, for a clean stop. Nothing unless the store has been read.
  std::optional<Errand> last_errand();
  void on_report(const Errand& errand, DiskReport report, Instant now);

 private:
  Instant records_due() const;
  Instant spool_due() const;
  Changes gather(bool with_records, bool last);
  void on_loaded(const Contents& contents, bool reserved);
  void on_committed(const Changes& changes, const DiskReport& report);
  void on_store_lost();
  void set_trouble(const std::string& trouble);

  std::function<void()> on_work_;
  AccountHost host_;
  std::map<std::string, StoredAccount> accounts_;
  Archive archive_;

  bool loaded_ = false;
  bool records_asked_for_ = false;
  bool retained_changed_ = false;
  bool out_ = false;            ///< An errand has not reported yet.
  Instant overdue_at_ = never;  ///< For that errand.
  Instant last_records_ = Instant::min();
  Instant last_commit_ = Instant::min();
  Instant retry_write_at_ = Instant::min();
  Instant retry_read_at_ = Instant::min();
};

}  // namespace multidrop
