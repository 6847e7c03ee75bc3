#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/host/log.h"

namespace multidrop {

/// Keeps what is logged for as long as it lives.
class HeardLog {
 public:
  HeardLog() {
    log::divert([this](log::Level /*level*/, std::string_view line) { lines.emplace_back(line); });
  }
  ~HeardLog() { log::divert({}); }
  HeardLog(const HeardLog&) = delete;
  HeardLog& operator=(const HeardLog&) = delete;

  /// How many lines hold the words.
  std::ptrdiff_t count(std::string_view words) const {
    return std::ranges::count_if(lines,
                                 [&](const auto& line) { return line.find(words) != std::string::npos; });
  }

  std::vector<std::string> lines;
};

}  // namespace multidrop
