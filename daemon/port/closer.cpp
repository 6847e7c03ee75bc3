#include "daemon/port/closer.h"

#include <pthread.h>

#include <csignal>
#include <ctime>

#include "base/detached_thread.h"

namespace multidrop::port {
namespace {

/// Ignored by default, and of no other use to this program.
constexpr int interrupt_signal = SIGURG;
constexpr timespec interrupt_period{.tv_sec = 0, .tv_nsec = 200'000'000};

/// While it exists, any system call of this thread that waits is interrupted before long.
class PeriodicInterrupt {
 public:
  PeriodicInterrupt() {
    struct sigaction action{};
    action.sa_handler = [](int) {};
    action.sa_flags = SA_RESTART;
    sigaction(interrupt_signal, &action, nullptr);
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, interrupt_signal);
    pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);

    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = interrupt_signal;
    event._sigev_un._tid = gettid();
    created_ = timer_create(CLOCK_MONOTONIC, &event, &timer_) == 0;
    const itimerspec schedule{.it_interval = interrupt_period, .it_value = interrupt_period};
    if (created_) timer_settime(timer_, 0, &schedule, nullptr);
  }
  ~PeriodicInterrupt() {
    if (created_) timer_delete(timer_);
  }
  PeriodicInterrupt(const PeriodicInterrupt&) = delete;
  PeriodicInterrupt& operator=(const PeriodicInterrupt&) = delete;

 private:
  timer_t timer_{};
  bool created_ = false;
};

}  // namespace

// A USB serial driver ignores a flush, and drops its queue only at the end of the last close. That close
// first waits 30 s for the queue to go out. Shortening the wait needs CAP_SYS_ADMIN, but a signal ends it.
void close_in_background(Descriptor device) {
  try {
    start_detached_thread("close-port", [owned = std::move(device)]() mutable {
      const PeriodicInterrupt interrupt;
      owned = Descriptor();
    });
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch)
    // Without a thread, the device has been closed here.
  }
}

}  // namespace multidrop::port
