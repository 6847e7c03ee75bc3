#pragma once

#include <algorithm>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "daemon/store/ledger.h"
#include "tests/support/heard_log.h"
#include "tests/support/scratch_folder.h"

namespace multidrop {

/// The real ledger and the real file, on virtual time and without a thread.
class VirtualStore {
 public:
  enum class Disk { working, failing, stuck };

  /// Loads the store as a new process would. One that was running has crashed, unless it was stopped.
  void start(std::uint64_t spool_size = 256'000'000) {
    errand_.reset();
    file_ = std::make_unique<StoreFile>(folder);
    ledger_ = std::make_unique<Ledger>(spool_size, [] {});
    run_for(0s);
  }

  void stop() {
    if (const auto errand = ledger_->last_errand()) run_errand(*file_, *errand);
  }

  void run_for(Duration duration) {
    const Instant end = now_ + duration;
    while (true) {
      if (errand_ && disk != Disk::stuck) finish(*std::exchange(errand_, {}));
      if (ledger_->deadline() > end) break;
      now_ = std::max(now_, ledger_->deadline());
      if (auto errand = ledger_->next_errand(now_)) errand_ = std::move(errand);
    }
    now_ = end;
  }

  /// The payloads of the next rows of a lane, as the outlet would get them.
  std::vector<std::string> replay(Lane lane, bool acknowledged = true, std::size_t most = SIZE_MAX) {
    std::vector<std::string> payloads;
    while (payloads.size() < most && spool().has_backlog(lane)) {
      if (auto row = spool().take(lane)) {
        payloads.push_back(row->payload);
        if (acknowledged) spool().delivered(lane);
      } else {
        run_for(1s);
      }
    }
    return payloads;
  }

  Account& account(const std::string& station = "argon") { return ledger_->account(station); }
  Spool& spool() { return ledger_->archive().spool; }
  RetainedRegister& retained() { return ledger_->archive().retained; }
  StoreStats stats() const { return ledger_->stats(); }
  std::filesystem::path path() const { return folder / "store.db"; }

  ScratchFolder scratch;
  std::filesystem::path folder = scratch.path() / "state";
  HeardLog log;
  Disk disk = Disk::working;
  int commits = 0;

 private:
  void finish(const Errand& errand) {
    commits += std::holds_alternative<Changes>(errand) ? 1 : 0;
    ledger_->on_report(
        errand, disk == Disk::failing ? DiskReport{.failure = "disk I/O error"} : run_errand(*file_, errand),
        now_);
  }

  std::unique_ptr<StoreFile> file_;
  std::unique_ptr<Ledger> ledger_;
  std::optional<Errand> errand_;
  Instant now_;
};

}  // namespace multidrop
