// Storing registers, and decoding values from them. Encoding is in register_image_encode.cpp.

#include "drivers/registers/register_image.h"

#include <algorithm>

#include "base/text.h"
#include "drivers/registers/words.h"

namespace multidrop::drivers {
namespace {

constexpr int max_reported_decimals = 9;
constexpr int max_exponent = 18;

constexpr std::uint8_t packed(Quality quality) { return static_cast<std::uint8_t>(quality); }

Reading meaning_of(const Layout& layout, Code code) {
  // A number with a sign bit has two zeros.
  if ((layout.is_float() || layout.sign_magnitude) && number_of(layout, code) == Decimal(0)) code = 0;
  // A run of BCD codes has holes.
  const bool in_hole = layout.is_bcd() && !number_of(layout, code);
  for (const Meaning& meaning : layout.meanings) {
    if (code == meaning.first || (meaning.first < code && code <= meaning.last && !in_hole))
      return {Quality::good, meaning.value};
  }
  if (layout.otherwise) return {Quality::good, *layout.otherwise};
  return {Quality::error};
}

}  // namespace

std::optional<Request> RegisterImage::read_request(const Block& block) const {
  const auto first = resolve_channel(block.first);
  if (!first) return std::nullopt;
  return Request{.kind = Request::Kind::read, .first = *first, .count = block.count};
}

void RegisterImage::store(const Block& block, std::span<const Word> words) {
  if (words.size() != static_cast<std::size_t>(block.count)) return invalidate(block, Quality::error);
  const auto [first, end] = slots_of(block);
  grow(end);
  for (std::size_t slot = first; slot < end; ++slot) {
    const Word word = resolve_digits(slot, words[profile_->registers[slot].number - block.first.number]);
    if (word != words_[slot]) invalidate_channel_registers(slot);
    words_[slot] = word;
    qualities_[slot] = packed(Quality::good);
  }
}

/// Of the two ways to read a bit register's digits, usually only one gives bits that the instrument can set.
/// Otherwise they are decimal, unless this instrument has shown twice in a row that it sends hexadecimal.
Word RegisterImage::resolve_digits(std::size_t slot, Word word) {
  constexpr Word fifth_digit = 10'000;
  const auto& listed = profile_->bit_registers;
  const auto found = std::ranges::find(listed, profile_->registers[slot], &BitRegister::location);
  if (found == listed.end() || word < 0 || word >= fifth_digit) return word;
  const auto possible = [&](Word bits) { return (bits & ~found->bits) == 0; };
  const Word as_hex = parse_number(std::to_string(word), 16).value_or(word);
  // A decimal number may have been cut to four digits.
  bool may_be_decimal = false;
  for (Word whole = word; whole <= found->bits; whole += fifth_digit) may_be_decimal |= possible(whole);

  if (!possible(as_hex)) {
    if (may_be_decimal) bits_in_hex_ = false;
    return word;
  }
  if (may_be_decimal) return bits_in_hex_ ? as_hex : word;
  if (words_[slot] == as_hex) bits_in_hex_ = true;
  return as_hex;
}

void RegisterImage::invalidate(const Block& block, Quality quality) {
  const auto [first, end] = slots_of(block);
  invalidate(first, end, quality);
}

void RegisterImage::invalidate(const Point& point, Quality quality) {
  if (point.layout.read_at) invalidate(point.layout.slot, point.layout.slot + point.layout.count, quality);
}

Reading RegisterImage::read(const Point& point) const {
  const Layout& layout = point.layout;
  if (!layout.read_at) return {};
  if (const Quality quality = stored_quality(layout); quality != Quality::good) return {quality};
  for (const Guard& guard : layout.guards) {
    const Reading reading = read(profile_->points[guard.point]);
    if (!reading.good()) return {reading.quality};
    if (guard.when_set != Quality::good && reading.is(true)) return {guard.when_set};
  }
  return decode(point, words_of(layout));
}

Reading RegisterImage::decode(const Point& point, std::span<const Word> words) const {
  const Layout& layout = point.layout;
  if (words.size() != static_cast<std::size_t>(layout.count)) return {Quality::error};
  if (layout.channel) {
    const auto channel = assigned_channel(*layout.channel);
    if (!channel) return {channel.error()};
  }
  if (layout.is_text()) {
    auto text = join_text(layout, words);
    return text ? Reading{Quality::good, std::move(*text)} : Reading{Quality::error};
  }

  const auto whole = join_words(layout, words);
  if (!whole) return {Quality::error};
  for (const FaultCode& fault : layout.faults) {
    if (fault.code == *whole) return {fault.quality};
  }
  const Code code = extract_field(*whole, layout.mask);
  return layout.meanings.empty() ? decode_number(layout, code) : meaning_of(layout, code);
}

Reading RegisterImage::decode_number(const Layout& layout, Code code) const {
  const auto counts = number_of(layout, code);
  if (!counts || (layout.valid && !layout.valid->contains(*counts))) return {Quality::error};
  if (!layout.unit_from.empty()) {
    if (const Reading unit = read_source(layout, layout.unit_from); !unit.good()) return {unit.quality};
  }
  const Reading resolution = resolution_of(layout);
  if (resolution.number() == nullptr) return {resolution.quality};

  Decimal number = *counts * *resolution.number();
  if (layout.offset != Decimal()) number = number + layout.offset;
  return {Quality::good, layout.rounding ? number.rounded(*layout.rounding) : number};
}

Reading RegisterImage::resolution_of(const Layout& layout) const {
  Decimal resolution = layout.scale;
  if (!layout.decimals.empty()) {
    const Reading reading = read_source(layout, layout.decimals);
    if (reading.number() == nullptr) return {reading.quality};
    const auto decimals = reading.number()->to_signed();
    if (!decimals || *decimals < 0 || *decimals > max_reported_decimals) return {Quality::error};
    resolution = Decimal(1, static_cast<int>(*decimals));
  }
  if (layout.exponent) {
    const Reading reading = read(profile_->points[*layout.exponent]);
    if (reading.number() == nullptr) return {reading.quality};
    const auto exponent = reading.number()->to_signed();
    if (!exponent || *exponent < -max_exponent || *exponent > max_exponent) return {Quality::error};
    resolution = resolution * Decimal(1, -static_cast<int>(*exponent));
  }
  return {Quality::good, resolution};
}

Reading RegisterImage::read_source(const Layout& layout, const Source& source) const {
  if (source.size() == 1 || !layout.channel) return read(profile_->points[source.front()]);
  const auto channel = assigned_channel(*layout.channel);
  if (!channel) return {channel.error()};
  const std::size_t number = *channel;
  return number <= source.size() ? read(profile_->points[source[number - 1]]) : Reading{Quality::error};
}

std::expected<std::uint16_t, Quality> RegisterImage::assigned_channel(PointId channel) const {
  const Point& point = profile_->points[channel];
  if (const Reading reading = read(point); !reading.good()) return std::unexpected(reading.quality);
  const Code whole = join_words(point.layout, words_of(point.layout)).value_or(0);
  const Code code = extract_field(whole, point.layout.mask);
  if (code == 0) return std::unexpected(Quality::not_available);
  return static_cast<std::uint16_t>(code);
}

std::optional<Location> RegisterImage::resolve_channel(Location location) const {
  if (location.table < first_assigned_table) return location;
  const auto channel = assigned_channel(static_cast<PointId>(location.table - first_assigned_table));
  if (!channel) return std::nullopt;
  return Location{*channel, location.number};
}

/// When the point at `slot` selects another channel, the registers read from the old channel are stale.
void RegisterImage::invalidate_channel_registers(std::size_t slot) {
  const auto& registers = profile_->registers;
  for (std::size_t other = qualities_.size();
       other-- > 0 && registers[other].table >= first_assigned_table;) {
    const Layout& channel = profile_->points[registers[other].table - first_assigned_table].layout;
    if (channel.slot <= slot && slot < channel.slot + channel.count) {
      qualities_[other] = packed(Quality::not_available);
    }
  }
}

std::pair<std::size_t, std::size_t> RegisterImage::slots_of(const Block& block) const {
  const auto& registers = profile_->registers;
  const Span span{block.first, block.count};
  const std::size_t first =
      std::lower_bound(registers.begin(), registers.end(), block.first) - registers.begin();
  std::size_t end = first;
  while (end < registers.size() && span.contains({registers[end], 1})) ++end;
  return {first, end};
}

void RegisterImage::grow(std::size_t slots) {
  if (slots <= words_.size()) return;
  // Exactly, since a vector would take up to twice as much.
  words_.reserve(slots);
  words_.resize(slots);
  qualities_.reserve(slots);
  qualities_.resize(slots, packed(Quality::not_available));
}

void RegisterImage::invalidate(std::size_t first_slot, std::size_t end_slot, Quality quality) {
  grow(end_slot);
  for (std::size_t slot = first_slot; slot < end_slot; ++slot) qualities_[slot] = packed(quality);
}

Quality RegisterImage::stored_quality(const Layout& layout) const {
  for (std::size_t slot = layout.slot; slot < layout.slot + layout.count; ++slot) {
    if (slot >= qualities_.size()) return Quality::not_available;
    if (qualities_[slot] != packed(Quality::good)) return static_cast<Quality>(qualities_[slot]);
  }
  return Quality::good;
}

std::span<const Word> RegisterImage::words_of(const Layout& layout) const {
  return std::span(words_).subspan(layout.slot, layout.count);
}

}  // namespace multidrop::drivers
