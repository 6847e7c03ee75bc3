#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "base/log.h"

namespace multidrop::test {

/// Keeps what is logged for as long as it lives.
class CapturedLog {
 public:
  CapturedLog() {
    log::redirect([this](log::Level /*level*/, std::string_view line) { lines.emplace_back(line); });
  }
  ~CapturedLog() { log::redirect({}); }
  CapturedLog(const CapturedLog&) = delete;
  CapturedLog& operator=(const CapturedLog&) = delete;

  /// How many lines hold the words.
  std::ptrdiff_t count(std::string_view words) const {
    return std::ranges::count_if(lines, [&](const auto& line) { return line.contains(words); });
  }

  std::vector<std::string> lines;
};

}  // namespace multidrop::test
