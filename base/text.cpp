#include "base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <numeric>
#include <vector>

namespace multidrop {
namespace {

struct Character {
  char32_t code = 0;
  std::size_t length = 0;  ///< Zero when the bytes are not UTF-8.
};

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead < 0x80) return {lead, 1};
  if (lead < 0xC2 || lead > 0xF4) return {};
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (text.size() < length) return {};
  char32_t code = lead & (0x7FU >> length);
  for (const char next : text.substr(1, length - 1)) {
    const auto byte = static_cast<unsigned char>(next);
    if ((byte & 0xC0U) != 0x80) return {};
    code = code << 6U | (byte & 0x3FU);
  }
  const bool overlong = (length == 3 && code < 0x800) || (length == 4 && code < 0x10000);
  const bool surrogate = code >= 0xD800 && code <= 0xDFFF;
  if (overlong || surrogate || code > 0x10FFFF) return {};
  return {code, length};
}

bool is_control(char32_t code) {
  return code < 0x20 || (code >= 0x7F && code <= 0x9F) || code == 0x2028 || code == 0x2029;
}

/// The number of letters added, dropped, changed or swapped with a neighbour.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  auto above = row;
  auto two_above = row;
  for (std::size_t i = 1; i <= from.size(); ++i) {
    two_above.swap(above);
    above.swap(row);
    row[0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      row[j] = std::min({above[j] + 1, row[j - 1] + 1, above[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        row[j] = std::min(row[j], two_above[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view blanks = " \t\r\n";
  const auto first = text.find_first_not_of(blanks);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(blanks) - first + 1);
}

std::string upper_case(std::string_view text) {
  std::string upper{text};
  for (char& character : upper) {
    if (character >= 'a' && character <= 'z') character = static_cast<char>(character - 'a' + 'A');
  }
  return upper;
}

std::vector<std::string_view> split_fields(std::string_view text, std::string_view separators) {
  std::vector<std::string_view> fields;
  for (;;) {
    const auto end = text.find_first_of(separators);
    fields.push_back(text.substr(0, end));
    if (end == std::string_view::npos) return fields;
    text.remove_prefix(end + 1);
  }
}

std::optional<int> parse_number(std::string_view text, int base) {
  if (text.empty()) return std::nullopt;
  int number = 0;
  for (const char character : text) {
    const auto digit = hex_digits.substr(0, base).find(character);
    if (digit == std::string_view::npos) return std::nullopt;
    number = number * base + static_cast<int>(digit);
    if (number > 99999) return std::nullopt;
  }
  return number;
}

bool consists_of(std::string_view text, std::string_view allowed) {
  return text.find_first_not_of(allowed) == std::string_view::npos;
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    const std::size_t length = first_character(text).length;
    if (length == 0) return false;
    text.remove_prefix(length);
  }
  return true;
}

std::string printable(std::string_view text) {
  std::string safe;
  safe.reserve(text.size());
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    const auto bytes = text.substr(0, std::max<std::size_t>(length, 1));
    if (length != 0 && !is_control(code)) {
      safe += bytes;
    } else {
      for (const char byte : bytes) safe += fmt::format("\\x{:02X}", static_cast<unsigned char>(byte));
    }
    text.remove_prefix(bytes.size());
  }
  return safe;
}

std::string in_quotes(std::string_view text) {
  constexpr std::size_t max_length = 100;
  std::size_t kept = 0;
  while (kept < std::min(text.size(), max_length)) {
    kept += std::max<std::size_t>(first_character(text.substr(kept)).length, 1);
  }
  return '"' + printable(text.substr(0, kept)) + (kept < text.size() ? "...\"" : "\"");
}

std::string_view full_width_hint(std::string_view text) {
  bool found = false;
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    // The forms of ASCII, the ideographic space and the minus sign.
    const bool full_width = (code >= 0xFF01 && code <= 0xFF5E) || code == 0x3000 || code == 0x2212;
    if (!full_width && length != 1) return {};
    found = found || full_width;
    text.remove_prefix(length);
  }
  return found ? "; it has full-width characters, so type it again in plain ASCII" : "";
}

std::string one_of(std::span<const std::string> words) {
  std::string list;
  for (const auto& word : words) {
    if (&word != &words.front()) list += &word == &words.back() ? " or " : ", ";
    list += word;
  }
  return list;
}

std::optional<std::string> match_word(std::string_view word, std::span<const std::string> candidates) {
  const auto normalized = [](std::string_view text) {
    std::string result = lower_case(text);
    std::replace(result.begin(), result.end(), '_', '-');
    return result;
  };
  const std::string wanted = normalized(word);
  for (const auto& candidate : candidates) {
    if (normalized(candidate) == wanted) return candidate;
  }
  return std::nullopt;
}

std::optional<std::string> nearest(std::string_view word, std::span<const std::string> candidates) {
  constexpr std::size_t max_word = 64;
  constexpr std::size_t min_part = 3;
  if (word.empty() || word.size() > max_word) return std::nullopt;
  const std::string typed = lower_case(word);
  const std::size_t tolerance = std::clamp<std::size_t>(typed.size() / 3, 1, 3);

  std::optional<std::string> best;
  std::size_t best_distance = std::string::npos;
  for (const auto& candidate : candidates) {
    const std::string known = lower_case(candidate);
    const std::size_t distance = edit_distance(typed, known);
    // Substrings count too: "baudrate" is many edits from "baud", and "mpc" from "azbil-mpc".
    const bool part =
        std::min(typed.size(), known.size()) >= min_part && (typed.contains(known) || known.contains(typed));
    if ((distance <= tolerance || part) && distance < best_distance) {
      best = candidate;
      best_distance = distance;
    }
  }
  return best;
}

std::string did_you_mean(std::string_view word, std::span<const std::string> candidates) {
  const auto guess = nearest(word, candidates);
  return guess ? " (did you mean " + in_quotes(*guess) + "?)" : "";
}

}  // namespace multidrop
