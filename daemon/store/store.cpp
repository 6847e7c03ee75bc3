#include "daemon/store/store.h"

#include "daemon/host/alarm_clock.h"
#include "daemon/host/log.h"
#include "daemon/store/disk_thread.h"
#include "daemon/store/ledger.h"

namespace multidrop {
namespace {

constexpr Duration opening_patience = 10s;
constexpr Duration closing_patience = 900ms;

Instant now() { return std::chrono::steady_clock::now(); }

}  // namespace

/// Carries the ledger's errands to the disk, and the reports back.
class Store::Clerk {
 public:
  Clerk(EventLoop& loop, const std::filesystem::path& state_dir, std::uint64_t spool_size)
      : ledger(spool_size, [this] { alarm_.ring_by(ledger.deadline()); }),
        alarm_(loop, [this] { attend(); }),
        disk_(state_dir, [this] { alarm_.ring(); }) {
    send_errand();
    if (auto opened = disk_.collect(opening_patience)) {
      if (opened->report.refused) throw StoreRefused(opened->report.failure);
      ledger.on_report(opened->errand, std::move(opened->report), now());
    }
    alarm_.ring();
  }

  void close() {
    collect_report();
    if (auto errand = ledger.last_errand()) disk_.start(std::move(*errand));
    std::string failure = disk_.close(closing_patience) ? "" : "the disk does not answer";
    while (auto finished = failure.empty() ? disk_.collect() : std::nullopt)
      failure = finished->report.failure;
    if (!failure.empty()) log::warning("store: not saved on stopping ({})", failure);
  }

  Ledger ledger;

 private:
  void attend() {
    collect_report();
    send_errand();
    alarm_.ring_by(ledger.deadline());
  }

  void collect_report() {
    if (auto finished = disk_.collect())
      ledger.on_report(finished->errand, std::move(finished->report), now());
  }

  void send_errand() {
    if (auto errand = ledger.next_errand(now())) disk_.start(std::move(*errand));
  }

  AlarmClock alarm_;
  DiskThread disk_;
};

Store::Store(EventLoop& loop, const std::filesystem::path& state_dir, std::uint64_t spool_size)
    : clerk_(std::make_unique<Clerk>(loop, state_dir, spool_size)) {}

Store::~Store() { clerk_->close(); }

Account& Store::account(const std::string& station) { return clerk_->ledger.account(station); }

Archive& Store::archive() { return clerk_->ledger.archive(); }

void Store::set_spool_size(std::uint64_t bytes) { archive().spool.set_size(bytes); }

StoreStats Store::stats() const { return clerk_->ledger.stats(); }

}  // namespace multidrop
