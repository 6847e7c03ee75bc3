#pragma once

#include <functional>
#include <list>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "base/clock.h"
#include "drivers/registers/register_image.h"

namespace multidrop::station {

/// The ids of recent commands, so that one that is delivered twice is carried out once.
template <typename Result, std::size_t max_ids>
class KnownIds {
 public:
  static constexpr Duration lifetime = 10min;

  enum class Use { first, repeat, reuse };
  using Callback = std::function<void(const Result&)>;

  KnownIds() = default;
  KnownIds(const KnownIds&) = delete;
  KnownIds& operator=(const KnownIds&) = delete;

  static drivers::CommandError reuse_error() {
    return {"id_reused", "this id was used for another point or value in the last ten minutes"};
  }

  /// `signature` is the same for commands that ask the same thing. For a repeat, `on_result` gets the first
  /// command's result: now, or when `answer` gives it.
  Use note(const std::string& id, const std::string& signature, Instant now, Callback on_result) {
    while (!answered_.empty() &&
           (answered_.size() >= max_ids || now - answered_.front()->second.answered_at >= lifetime)) {
      entries_.erase(answered_.front());
      answered_.pop_front();
    }
    const auto [found, is_new] = entries_.try_emplace(id, Entry{signature});
    Entry& entry = found->second;
    if (is_new) return Use::first;
    if (entry.signature != signature) return Use::reuse;
    if (entry.result) {
      on_result(*entry.result);
    } else {
      entry.repeats.push_back(std::move(on_result));
    }
    return Use::repeat;
  }

  /// For the command that was the first with its id.
  void answer(const std::string& id, const Result& result, Instant now) {
    const auto found = entries_.find(id);
    found->second.result = result;
    found->second.answered_at = now;
    answered_.push_back(found);
    for (const Callback& on_result : std::exchange(found->second.repeats, {})) on_result(result);
  }

 private:
  struct Entry {
    std::string signature;
    Instant answered_at;
    std::optional<Result> result;
    std::vector<Callback> repeats;
  };
  using Entries = std::map<std::string, Entry>;

  Entries entries_;
  std::list<typename Entries::iterator> answered_;  ///< Oldest first.
};

}  // namespace multidrop::station
