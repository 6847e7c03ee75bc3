// Encoding: the values that a point accepts, and the request that writes one.

#include <fmt/core.h>

#include <algorithm>

#include "base/text.h"
#include "drivers/registers/register_image.h"
#include "drivers/registers/words.h"

namespace multidrop::drivers {
namespace {

using EncodeResult = std::expected<Encoded, CommandError>;

std::unexpected<CommandError> refuse(std::string reason, std::string message) {
  return std::unexpected(CommandError{std::move(reason), std::move(message)});
}

std::unexpected<CommandError> bad_payload(std::string_view text, std::string_view expected) {
  return refuse("bad_payload",
                fmt::format("{} is not {}{}", in_quotes(text), expected, full_width_hint(text)));
}

std::vector<std::string> choices_of(const Layout& layout) {
  std::vector<std::string> choices;
  for (const Meaning& meaning : layout.meanings) {
    std::string name = to_text(meaning.value);
    if (std::find(choices.begin(), choices.end(), name) == choices.end()) choices.push_back(std::move(name));
  }
  return choices;
}

std::optional<Value> parse_flag(std::string_view word) {
  if (word == "true" || word == "on" || word == "1") return true;
  if (word == "false" || word == "off" || word == "0") return false;
  return std::nullopt;
}

/// Bits with a separate write register are written alone.
std::vector<Word> words_for(const Layout& layout, Code code) {
  const bool alone = layout.write_at && !layout.shares_register();
  return split_code(layout, alone ? code : insert_field(0, layout.mask, code));
}

EncodeResult encode_meaning(const Point& point, std::string_view text) {
  const std::string word = lower_case(text);
  std::optional<Value> requested;
  if (point.kind == Point::Kind::flag) requested = parse_flag(word);
  if (point.kind == Point::Kind::number) requested = Decimal::parse(text);
  for (const Meaning& meaning : point.layout.meanings) {
    const auto* name = std::get_if<std::string>(&meaning.value);
    if (name != nullptr ? lower_case(*name) == word : requested == meaning.value) {
      return Encoded{meaning.value, words_for(point.layout, meaning.written.value_or(meaning.first))};
    }
  }
  auto refusal = bad_payload(text, one_of(choices_of(point.layout)));
  if (requested) refusal.error().reason = "out_of_range";
  return refusal;
}

EncodeResult encode_text(const Layout& layout, std::string_view text) {
  const bool allowed = std::all_of(text.begin(), text.end(), [&](char c) {
    return layout.characters.empty() ? c >= ' ' && c <= '~' : layout.characters.contains(c);
  });
  if (!layout.characters.empty() && (!allowed || text.size() != max_text_length(layout))) {
    return bad_payload(text,
                       fmt::format("{} of the characters {}", max_text_length(layout), layout.characters));
  }
  if (!allowed || text.empty()) return bad_payload(text, "printable ASCII text");
  if (text.size() > max_text_length(layout)) {
    return refuse("out_of_range",
                  fmt::format("{} is longer than {} characters", in_quotes(text), max_text_length(layout)));
  }
  return Encoded{std::string(text), split_text(layout, text)};
}

/// Converts between a point's counts and its values.
struct Quantizer {
  const Layout& layout;
  Decimal resolution;

  Decimal step() const { return resolution.abs() * Decimal(layout.stride); }
  Decimal value_of(const Decimal& counts) const { return counts * resolution + layout.offset; }

  Decimal nearest_counts(const Decimal& value) const {
    const Decimal stride(layout.stride);
    return (value - layout.offset).divided_by(resolution * stride, 0) * stride;
  }

  /// The lowest and highest steps within `range`.
  Range steps_within(const Range& range) const {
    const Decimal low = value_of(nearest_counts(range.low));
    const Decimal high = value_of(nearest_counts(range.high));
    return {low < range.low ? low + step() : low, high > range.high ? high - step() : high};
  }
};

/// What a float must hold to stand for `value`.
std::optional<Decimal> unscaled(const Layout& layout, const Decimal& value, const Decimal& resolution) {
  const Decimal shown = layout.rounding ? value.rounded(*layout.rounding) : value;
  return Decimal::from_double((shown - layout.offset).to_double() / resolution.to_double());
}

}  // namespace

Scale RegisterImage::scale(const Point& point) const {
  const Layout& layout = point.layout;
  Scale scale{.unit = layout.unit};
  if (!layout.unit_from.empty()) {
    const Reading unit = read_source(layout, layout.unit_from);
    if (unit.good() && !unit.is(std::string("none"))) scale.unit = to_text(unit.value);
  }
  if (point.kind == Point::Kind::choice) scale.choices = choices_of(layout);
  if (point.kind != Point::Kind::number || point.computed) return scale;

  scale.range = range_of(layout);
  if (!layout.meanings.empty()) {
    scale.choices = choices_of(layout);
  } else if (layout.is_float()) {
    if (layout.rounding) scale.step = Decimal(1, *layout.rounding);
  } else if (const Reading resolution = resolution_of(layout); resolution.number() != nullptr) {
    scale.step = Quantizer{layout, *resolution.number()}.step();
  }
  return scale;
}

std::optional<Range> RegisterImage::range_of(const Layout& layout) const {
  const auto value_of = [&](const Bound& bound) -> std::optional<Decimal> {
    if (bound.source.empty()) return bound.factor;
    const Reading reading = read_source(layout, bound.source);
    if (reading.number() == nullptr) return std::nullopt;
    return bound.factor * *reading.number();
  };
  std::optional<Range> stated;
  if (layout.range) {
    const auto low = value_of(layout.range->first);
    const auto high = value_of(layout.range->second);
    if (!low || !high || *low > *high) return std::nullopt;
    stated = Range{*low, *high};
  }
  if (!layout.counts) return stated;

  const Reading resolution = resolution_of(layout);
  if (resolution.number() == nullptr) return std::nullopt;
  const Quantizer quantizer{layout, *resolution.number()};
  Range range{quantizer.value_of(layout.counts->low), quantizer.value_of(layout.counts->high)};
  if (range.low > range.high) std::swap(range.low, range.high);
  if (stated) range = {std::max(range.low, stated->low), std::min(range.high, stated->high)};
  range = quantizer.steps_within(range);
  if (range.low > range.high) return std::nullopt;
  return range;
}

EncodeResult RegisterImage::encode(const Point& point, std::string_view text) const {
  const Layout& layout = point.layout;
  text = trimmed(text);
  if (point.kind == Point::Kind::action) {
    if (lower_case(text) != "true")
      return bad_payload(text, "\"true\", the only payload that an action takes");
    return Encoded{true, split_code(layout, layout.action_code)};
  }
  if (point.kind == Point::Kind::text) return encode_text(layout, text);
  return layout.meanings.empty() ? encode_number(point, text) : encode_meaning(point, text);
}

EncodeResult RegisterImage::encode_number(const Point& point, std::string_view text) const {
  const Layout& layout = point.layout;
  const auto requested = Decimal::parse(text);
  if (!requested) return bad_payload(text, "a number");
  const Reading resolution = resolution_of(layout);
  const auto range = range_of(layout);
  if (resolution.number() == nullptr || (!range && (layout.range || layout.counts))) {
    return refuse("not_available",
                  fmt::format("the instrument has not told the decimals or the range of {}", point.name));
  }

  const Quantizer quantizer{layout, *resolution.number()};
  const auto counts = layout.is_float() ? unscaled(layout, *requested, quantizer.resolution)
                                        : quantizer.nearest_counts(*requested);
  const auto code = counts ? code_of(layout, *counts) : std::nullopt;
  const auto stored_counts = code ? number_of(layout, *code) : std::nullopt;
  const Decimal exact = stored_counts ? quantizer.value_of(*stored_counts) : *requested;
  const Decimal value = layout.rounding ? exact.rounded(*layout.rounding) : exact;
  if (range && !range->contains(value)) {
    const std::string unit = scale(point).unit;
    return refuse("out_of_range",
                  fmt::format("{} is outside {} to {}{}{}", in_quotes(text), range->low.text(),
                              range->high.text(), unit.empty() ? "" : " ", unit));
  }
  if (!code || (layout.mask == 0 && std::ranges::count(layout.faults, *code, &FaultCode::code) > 0)) {
    return refuse("out_of_range", fmt::format("{} cannot hold {}", point.name, in_quotes(text)));
  }
  return Encoded{value, words_for(layout, *code)};
}

std::optional<Request> RegisterImage::write_request(const Point& point, std::span<const Word> words,
                                                    Memory memory) const {
  const Layout& layout = point.layout;
  const auto first = layout.write_at ? resolve_channel(*layout.write_at) : std::nullopt;
  if (!first || words.size() != static_cast<std::size_t>(layout.count)) return std::nullopt;

  std::int64_t number = first->number;
  if (layout.write_offset) {
    const Point& offset_point = profile_->points[*layout.write_offset];
    const Reading offset = read(offset_point);
    const auto allowed = range_of(offset_point.layout);
    if (offset.number() == nullptr || !allowed || !allowed->contains(*offset.number())) return std::nullopt;
    const auto whole = offset.number()->to_signed();
    if (!whole || *whole < 0 || *whole > UINT16_MAX) return std::nullopt;
    number += *whole;
  }
  if (memory == Memory::eeprom && point.storage == Storage::by_address) number += profile_->eeprom_offset;
  if (number + layout.count - 1 > UINT16_MAX) return std::nullopt;

  Request request = profile_->write_request({first->table, static_cast<std::uint16_t>(number)},
                                            {words.begin(), words.end()});
  if (!layout.shares_register()) return request;

  const auto now =
      stored_quality(layout) == Quality::good ? join_words(layout, words_of(layout)) : std::nullopt;
  if (!now) return std::nullopt;
  const Code field = extract_field(join_words(layout, words).value_or(0), layout.mask);
  request.words = split_code(layout, insert_field(*now, layout.mask, field), words_of(layout).front());
  return request;
}

}  // namespace multidrop::drivers
