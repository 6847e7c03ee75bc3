#include "base/detached_thread.h"

#include <pthread.h>

#include <csignal>
#include <thread>

namespace multidrop {
namespace {

/// Blocks all signals for a scope. A new thread inherits its creator's mask, so one that starts in this scope
/// never receives a signal.
class SignalsBlocked {
 public:
  SignalsBlocked() {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before_);
  }
  ~SignalsBlocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }
  SignalsBlocked(const SignalsBlocked&) = delete;
  SignalsBlocked& operator=(const SignalsBlocked&) = delete;

 private:
  sigset_t before_{};
};

}  // namespace

void start_detached_thread(const char* name, std::move_only_function<void()> work) {
  const SignalsBlocked blocked;
  std::thread([name, work = std::move(work)]() mutable {
    pthread_setname_np(pthread_self(), name);
    work();
  }).detach();
}

}  // namespace multidrop
