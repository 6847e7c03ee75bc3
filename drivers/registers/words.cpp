#include "drivers/registers/words.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

namespace multidrop::drivers {
namespace {

constexpr Word four_digits = 10'000;
constexpr Word five_digits = 100'000;

std::uint64_t ones(int bits) { return bits >= 64 ? ~std::uint64_t{0} : (std::uint64_t{1} << bits) - 1; }

Word in_byte_order(const Layout& layout, Word word) {
  return layout.swapped_bytes ? (word & 0xFF) << 8 | (word >> 8 & 0xFF) : word;
}

/// The bits of the point's own number.
int width_of(const Layout& layout) {
  if (layout.mask == 0) return bits_in(layout.type);
  return std::numeric_limits<decltype(layout.mask)>::digits - std::countl_zero(layout.mask) -
         std::countr_zero(layout.mask);
}

std::optional<std::uint64_t> from_bcd(std::uint64_t bits) {
  std::uint64_t number = 0;
  for (std::uint64_t weight = 1; bits != 0; bits >>= 4, weight *= 10) {
    if ((bits & 0xF) > 9) return std::nullopt;
    number += (bits & 0xF) * weight;
  }
  return number;
}

std::uint64_t to_bcd(std::uint64_t number) {
  std::uint64_t bits = 0;
  for (int shift = 0; number != 0; number /= 10, shift += 4) bits |= number % 10 << shift;
  return bits;
}

/// Devices pad with blanks, with NUL, or with the FF of erased memory. What follows a NUL is left over from a
/// longer text, unless it fills the rest, as a text does that is aligned to the right.
std::string_view without_padding(std::string_view text, char padding) {
  const std::string fillers{' ', '\0', '\xFF', padding};
  const auto start = std::min(text.find_first_not_of('\0'), text.size());
  if (!fillers.contains(text.back()) && text.find('\0', start) == std::string_view::npos)
    text.remove_prefix(start);
  text = text.substr(0, text.find('\0'));
  text = text.substr(0, text.find_last_not_of(fillers) + 1);
  return text.substr(std::min(text.find_first_not_of(" \xFF"), text.size()));
}

/// Some protocols send a signed word, and others sixteen unsigned bits.
bool fits_sixteen_bits(Word word) { return word >= -0x8000 && word <= 0xFFFF; }

bool can_hold(WordType type, Word word) {
  switch (type) {
    case WordType::decimal:
      return word > -five_digits && word < five_digits;
    case WordType::split_decimal:
      return word >= 0 && word < four_digits;
    case WordType::uint16:
      return word >= 0 && word <= 0xFFFF;
    default:
      return fits_sixteen_bits(word);
  }
}

}  // namespace

int registers_in(WordType type) {
  switch (type) {
    case WordType::uint32:
    case WordType::int32:
    case WordType::float32:
    case WordType::bcd32:
    case WordType::split_decimal:
      return 2;
    case WordType::uint48:
    case WordType::int48:
      return 3;
    case WordType::uint64:
    case WordType::int64:
    case WordType::float64:
      return 4;
    default:
      return 1;
  }
}

int bits_in(WordType type) {
  return type == WordType::uint8 || type == WordType::int8 ? 8 : 16 * registers_in(type);
}

bool is_twos_complement(const Layout& layout) {
  constexpr std::array types{WordType::int8, WordType::int16, WordType::int32, WordType::int48,
                             WordType::int64};
  return !layout.sign_magnitude && std::ranges::count(types, layout.type) != 0;
}

Range counts_of(const Layout& layout) {
  if (layout.type == WordType::split_decimal) return {Decimal(0), Decimal(four_digits * four_digits - 1)};
  if (layout.type == WordType::decimal && layout.mask == 0)
    return {Decimal(1 - five_digits), Decimal(five_digits - 1)};
  const int width = width_of(layout);
  const bool complement = is_twos_complement(layout) && layout.mask == 0;
  std::uint64_t top = ones(complement || layout.sign_magnitude ? width - 1 : width);
  // A sign leaves the first digit three bits.
  if (layout.is_bcd())
    top = from_bcd((ones(width - 4) & 0x9999'9999) | std::uint64_t{layout.sign_magnitude ? 7U : 9U}
                                                         << (width - 4))
              .value_or(0);
  const Decimal high = Decimal::from_unsigned(top);
  if (complement) return {Decimal(-1) - high, high};
  return {layout.sign_magnitude ? Decimal(0) - high : Decimal(0), high};
}

std::optional<Code> join_words(const Layout& layout, std::span<const Word> words) {
  const std::uint64_t base = layout.type == WordType::split_decimal ? four_digits : 0x10000;
  std::uint64_t bits = 0;
  for (std::size_t index = 0; index < words.size(); ++index) {
    const Word word = in_byte_order(layout, words[layout.low_first ? words.size() - 1 - index : index]);
    if (!can_hold(layout.type, word)) return std::nullopt;
    bits = bits * base + static_cast<std::uint16_t>(word);
  }
  if (layout.type == WordType::decimal) return in_byte_order(layout, words.front());
  if (layout.is_byte()) bits = layout.high_byte ? bits >> 8 : bits & 0xFF;
  const int spare = is_twos_complement(layout) ? 64 - bits_in(layout.type) : 0;
  return static_cast<Code>(bits << spare) >> spare;
}

std::vector<Word> split_code(const Layout& layout, Code code, Word neighbour) {
  if (layout.is_byte()) {
    const int shift = layout.high_byte ? 8 : 0;
    code = insert_field(in_byte_order(layout, neighbour) & 0xFFFF, std::uint64_t{0xFF} << shift, code);
  }
  if (layout.type == WordType::int16 && is_twos_complement(layout)) code = static_cast<std::int16_t>(code);
  if (layout.count == 1) return {in_byte_order(layout, static_cast<Word>(code))};
  const std::uint64_t base = layout.type == WordType::split_decimal ? four_digits : 0x10000;
  auto rest = static_cast<std::uint64_t>(code);
  std::vector<Word> words(layout.count);
  for (Word& word : words) {
    word = in_byte_order(layout, static_cast<Word>(rest % base));
    rest /= base;
  }
  if (!layout.low_first) std::reverse(words.begin(), words.end());
  return words;
}

Code extract_field(Code code, std::uint64_t mask) {
  if (mask == 0) return code;
  return static_cast<Code>((static_cast<std::uint64_t>(code) & mask) >> std::countr_zero(mask));
}

Code insert_field(Code code, std::uint64_t mask, Code field) {
  if (mask == 0) return field;
  const std::uint64_t placed = static_cast<std::uint64_t>(field) << std::countr_zero(mask);
  return static_cast<Code>((static_cast<std::uint64_t>(code) & ~mask) | (placed & mask));
}

std::optional<Decimal> number_of(const Layout& layout, Code code) {
  if (layout.type == WordType::float32)
    return Decimal::from_float(std::bit_cast<float>(static_cast<std::uint32_t>(code)));
  if (layout.type == WordType::float64) return Decimal::from_double(std::bit_cast<double>(code));
  if (!layout.sign_magnitude && !layout.is_bcd() && layout.type != WordType::uint64) return Decimal(code);

  const auto bits = static_cast<std::uint64_t>(code);
  const std::uint64_t digits = layout.sign_magnitude ? bits & ones(width_of(layout) - 1) : bits;
  const auto magnitude = layout.is_bcd() ? from_bcd(digits) : digits;
  if (!magnitude) return std::nullopt;
  return digits == bits ? Decimal::from_unsigned(*magnitude)
                        : Decimal(-static_cast<std::int64_t>(*magnitude));
}

std::optional<Code> code_of(const Layout& layout, const Decimal& number) {
  if (layout.is_float()) {
    const double nearest = number.to_double();
    if (!std::isfinite(nearest)) return std::nullopt;
    if (layout.type == WordType::float64) return std::bit_cast<Code>(nearest);
    if (std::abs(nearest) > std::numeric_limits<float>::max()) return std::nullopt;
    return std::bit_cast<std::uint32_t>(static_cast<float>(nearest));
  }
  const auto magnitude = number.abs().to_unsigned();
  if (!magnitude || !counts_of(layout).contains(number)) return std::nullopt;
  const std::uint64_t digits = layout.is_bcd() ? to_bcd(*magnitude) : *magnitude;
  if (number >= Decimal(0)) return static_cast<Code>(digits);
  if (!layout.sign_magnitude) return number.to_signed();
  return static_cast<Code>(digits | std::uint64_t{1} << (width_of(layout) - 1));
}

std::optional<std::string> join_text(const Layout& layout, std::span<const Word> words) {
  std::string padded;
  for (const Word sent : words) {
    const Word word = in_byte_order(layout, sent);
    if (word < 0 || word > 0xFFFF || (layout.type == WordType::text && word > 0xFF && word != 0xFFFF))
      return std::nullopt;
    if (layout.type == WordType::packed_text) padded += static_cast<char>(word >> 8);
    padded += static_cast<char>(word & 0xFF);
  }
  const std::string_view text = without_padding(padded, layout.padding);
  if (!std::ranges::all_of(text, [](char c) { return c >= ' ' && c <= '~'; })) return std::nullopt;
  return std::string(text);
}

std::size_t max_text_length(const Layout& layout) {
  return static_cast<std::size_t>(layout.count) * (layout.type == WordType::packed_text ? 2 : 1);
}

std::vector<Word> split_text(const Layout& layout, std::string_view text) {
  std::string padded(text);
  padded.resize(max_text_length(layout), layout.padding);
  const std::size_t per_word = padded.size() / layout.count;
  std::vector<Word> words(layout.count);
  for (std::size_t index = 0; index < padded.size(); ++index) {
    Word& word = words[index / per_word];
    word = word << 8 | static_cast<unsigned char>(padded[index]);
  }
  for (Word& word : words) word = in_byte_order(layout, word);
  return words;
}

}  // namespace multidrop::drivers
