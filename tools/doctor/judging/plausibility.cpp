#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "drivers/registers/words.h"
#include "tools/doctor/judging/phrases.h"
#include "tools/doctor/judging/points.h"

namespace multidrop::doctor {
namespace {

using Samples = std::vector<std::span<const drivers::Word>>;

/// The sizes of a float that is not zero. Swapped words give a random exponent, which is mostly beyond these.
constexpr double min_float = 1e-12;
constexpr double max_float = 1e12;
/// A process can leave its range, as a flow does through an open valve, but not by half of it.
const Decimal range_margin(5, 1);

bool is_far_outside(const Decimal& number, const std::optional<drivers::Range>& range) {
  if (!range) return false;
  const Decimal margin = (range->high - range->low) * range_margin;
  return number < range->low - margin || number > range->high + margin;
}

bool is_odd_float(const drivers::Layout& layout, drivers::Code code) {
  if (!layout.is_float()) return false;
  const auto number = drivers::number_of(layout, code);
  const double size = number ? std::abs(number->to_double()) : 0;
  return !number || (size != 0 && (size < min_float || size > max_float));
}

/// Whether the words are no believable value of the point. A code that reports a fault is believable.
bool is_implausible(const drivers::Point& point, std::span<const drivers::Word> words, const Values& values) {
  const drivers::Layout& layout = point.layout;
  const auto code = drivers::join_words(layout, words);
  if (!code || std::ranges::count(layout.faults, *code, &drivers::FaultCode::code) != 0) return false;
  const drivers::Reading reading = values.image().decode(point, words);
  return is_odd_float(layout, *code) || reading.quality == drivers::Quality::error ||
         (reading.number() != nullptr &&
          is_far_outside(*reading.number(), values.image().scale(point).range));
}

/// An integer whose words are swapped has its sign or its slow digits in the low word. So it is large with a
/// low word of all zeros or all ones, or it changes while its low word does not.
bool has_idle_low_word(const drivers::Layout& layout, const Samples& samples) {
  constexpr drivers::Code low_word = 0xFFFF;
  if (layout.is_float()) return false;
  const drivers::Code first = drivers::join_words(layout, samples.front()).value_or(0);
  bool changes = false;
  for (const auto& words : samples) {
    const drivers::Code code = drivers::join_words(layout, words).value_or(0);
    if ((code & low_word) != (first & low_word)) return false;
    changes = changes || code != first;
  }
  const bool is_large = first > low_word || first < -low_word;
  return changes || (is_large && ((first & low_word) == 0 || (first & low_word) == low_word));
}

bool looks_wrong(const drivers::Point& point, const Samples& samples, const Values& values) {
  return has_idle_low_word(point.layout, samples) || std::ranges::any_of(samples, [&](const auto& words) {
           return is_implausible(point, words, values);
         });
}

std::string text_of(const drivers::Point& point, const drivers::Reading& reading, const Values& values) {
  return reading.good() ? values.text(point, reading.value) : "no number";
}

/// The keys that would turn one layout into the other.
std::string order_keys(const drivers::Layout& from, const drivers::Layout& to) {
  const auto key = [](std::string_view name, bool low_first) {
    return fmt::format(R"("{}: {}")", name, low_first ? "low-first" : "high-first");
  };
  std::vector<std::string> keys;
  if (to.low_first != from.low_first) keys.push_back(key("word_order", to.low_first));
  if (to.swapped_bytes != from.swapped_bytes) keys.push_back(key("byte_order", to.swapped_bytes));
  return list_of(keys);
}

/// Several orders can give a believable number, and only the display tells which is right.
std::optional<Finding> judge_order(const config::StationConfig& station, const drivers::Point& point,
                                   const Samples& samples, const Values& values) {
  const drivers::Layout& layout = point.layout;
  const bool has_word_order =
      layout.count > 1 && layout.mask == 0 && layout.type != drivers::WordType::split_decimal;
  if (!has_word_order || station.profile_file.empty() || !looks_wrong(point, samples, values)) return {};
  const auto reading_as = [&](const drivers::Point& variant) {
    return text_of(point, values.image().decode(variant, samples.back()), values);
  };
  std::vector<std::string> readings;
  std::vector<std::string> remedies;
  bool words_suffice = false;
  for (const auto& [swap_words, swap_bytes] : {std::pair{true, false}, {false, true}, {true, true}}) {
    drivers::Point swapped = point;
    swapped.layout.low_first = layout.low_first != swap_words;
    swapped.layout.swapped_bytes = layout.swapped_bytes != swap_bytes;
    if (looks_wrong(swapped, samples, values)) continue;
    words_suffice = words_suffice || !swap_bytes;
    readings.push_back(reading_as(swapped));
    remedies.push_back(
        fmt::format("{} if the display shows {}", order_keys(layout, swapped.layout), readings.back()));
  }
  if (readings.empty()) return {};
  return Finding{Level::problem, words_suffice ? "word_order" : "byte_order",
                 fmt::format("{} reads {}, and would read {} with its bytes in another order", point.name,
                             reading_as(point), fmt::join(readings, " or ")),
                 fmt::format("in {}, give {} {}", station.profile_file.string(), point.name,
                             fmt::join(remedies, ", or "))};
}

std::optional<Finding> judge_size(const config::StationConfig& station, const drivers::Point& point,
                                  const Samples& samples, const Values& values) {
  const drivers::Reading reading = values.image().read(point);
  if (!reading.good() || !is_implausible(point, samples.back(), values)) return {};
  const auto range = values.image().scale(point).range;
  return Finding{
      Level::problem, "implausible",
      fmt::format(
          "{} reads {}, which is {}", point.name, values.text(point, reading.value),
          is_far_outside(*reading.number(), range)
              ? fmt::format("far outside its range of {} to {}", range->low.text(), range->high.text())
              : "an unlikely size"),
      station.profile_file.empty()
          ? R"(compare it with the display, and check "model", "decimals" and "full_scale")"
          : fmt::format(R"(compare it with the display, and check its "type", "byte_order", "decimals" and )"
                        R"("register" (from zero) in {})",
                        station.profile_file.string())};
}

}  // namespace

Findings judge_plausibility(const config::StationConfig& station, const Values& values) {
  Findings findings;
  for (const drivers::Point& point : station.profile->points) {
    if (point.kind != drivers::Point::Kind::number || !point.layout.meanings.empty()) continue;
    const Samples samples = values.samples(point);
    if (samples.empty()) continue;
    auto finding = judge_order(station, point, samples, values);
    if (!finding) finding = judge_size(station, point, samples, values);
    if (!finding) continue;
    if (!is_in_use(station, point)) finding->level = Level::warning;
    findings.push_back(std::move(*finding));
  }
  return findings;
}

}  // namespace multidrop::doctor
