#pragma once

#include <algorithm>

#include "daemon/host/clock.h"

namespace multidrop {

/// Decides when a device server that takes requests but returns nothing is worth a new connection. That
/// looks just like instruments that are switched off, so each reconnection in vain doubles the wait.
class SilenceWatch {
 public:
  void heard() { *this = {}; }

  /// Call for each unanswered request.
  bool should_reconnect(Instant now) {
    if (unanswered_++ == 0) since_ = now;
    if (unanswered_ < fewest_requests || now - since_ < patience_) return false;
    unanswered_ = 0;
    patience_ = std::min(patience_ * 2, longest_patience);
    return true;
  }

 private:
  static constexpr int fewest_requests = 3;
  static constexpr Duration longest_patience = 10min;

  int unanswered_ = 0;
  Instant since_;
  Duration patience_ = 5s;
};

}  // namespace multidrop
