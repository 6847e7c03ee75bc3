#include "daemon/store/disk_thread.h"

#include <condition_variable>
#include <deque>
#include <mutex>

#include "daemon/host/quiet_thread.h"

namespace multidrop {

struct DiskThread::Desk {
  std::mutex mutex;
  std::condition_variable changed;
  std::deque<Errand> waiting;
  std::deque<Finished> finished;
  std::function<void()> on_finished;
  bool closing = false;
  bool closed = false;

  void serve(const std::filesystem::path& folder) {
    StoreFile file(folder);
    std::unique_lock lock(mutex);
    while (true) {
      changed.wait(lock, [this] { return closing || !waiting.empty(); });
      if (waiting.empty()) break;
      Errand errand = std::move(waiting.front());
      waiting.pop_front();
      lock.unlock();
      DiskReport report = run_errand(file, errand);
      lock.lock();
      finished.push_back({std::move(errand), std::move(report)});
      changed.notify_all();
      if (!closing) on_finished();
    }
    lock.unlock();
    file.close();
    lock.lock();
    closed = true;
    changed.notify_all();
  }
};

DiskThread::DiskThread(const std::filesystem::path& folder, std::function<void()> on_finished)
    : desk_(std::make_shared<Desk>()) {
  desk_->on_finished = std::move(on_finished);
  start_quiet_thread("store", [desk = desk_, folder] { desk->serve(folder); });
}

void DiskThread::start(Errand errand) {
  const std::lock_guard lock(desk_->mutex);
  desk_->waiting.push_back(std::move(errand));
  desk_->changed.notify_all();
}

std::optional<DiskThread::Finished> DiskThread::collect(Duration patience) {
  std::unique_lock lock(desk_->mutex);
  if (!desk_->changed.wait_for(lock, patience, [this] { return !desk_->finished.empty(); })) return {};
  Finished first = std::move(desk_->finished.front());
  desk_->finished.pop_front();
  return first;
}

bool DiskThread::close(Duration patience) {
  std::unique_lock lock(desk_->mutex);
  desk_->closing = true;
  desk_->changed.notify_all();
  return desk_->changed.wait_for(lock, patience, [this] { return desk_->closed; });
}

}  // namespace multidrop
