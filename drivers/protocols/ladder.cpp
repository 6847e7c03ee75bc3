// Yokogawa's ladder protocol, in packed BCD:  station 01 register items CR LF. It has no checksum.
// An item is eight digits: 00, 1 for a write, 1 for a minus, and four for the magnitude. Related models put a
// fifth digit of the magnitude in place of the second 0.

#include <algorithm>
#include <array>
#include <cstdlib>

#include <fmt/core.h>

#include "drivers/protocols/built_in.h"
#include "drivers/protocols/framing.h"

namespace multidrop::drivers {
namespace {

constexpr auto error_replies = std::to_array<ErrorCode>({
    {"FFFF", Refusal::Kind::unavailable, "no such register"},
    {"FFFFFFFFFFFF", Refusal::Kind::damaged, "the request held a digit that is not BCD"},
});

constexpr Word max_magnitude = 9999;
constexpr int max_read = 64;
constexpr std::size_t ladder_header_size = 4;
constexpr std::size_t item_digits = 8;
constexpr std::size_t command_digits = 4 + item_digits;

/// The twelve digits after the CPU number.
std::string command_for(const Request& request) {
  if (request.kind == Request::Kind::raw) return to_hex(from_typed_hex(request.text).value_or(""));
  if (request.kind == Request::Kind::read)
    return fmt::format("{:04}0000{:04}", request.first.number, request.count);
  if (request.words.size() != 1) return {};
  const std::int64_t word = request.words[0];
  return fmt::format("{:04}001{}{:04}", request.first.number, word < 0 ? 1 : 0, std::abs(word));
}

bool is_write(std::string_view command) { return command[6] != '0'; }

/// Nothing unless the digits of the first item are decimal.
std::optional<Word> value_of_item(std::string_view items) {
  const auto magnitude = parse_number(items[1] + std::string{items.substr(4, 4)});
  return magnitude && items[3] == '1' ? -*magnitude : magnitude;
}

std::string item_text(std::string_view item) { return std::to_string(value_of_item(item).value_or(0)); }

/// The fifth digit of each item; empty if all are zero.
std::string fifth_digits(std::string_view items) {
  std::string digits;
  for (std::size_t at = 1; at < items.size(); at += item_digits) digits += items[at];
  return consists_of(digits, "0") ? "" : digits;
}

/// The digits of the items, if each is well formed.
std::optional<std::string> unwrap_ladder(std::string_view frame, std::size_t expected_items) {
  auto items = to_hex(frame.substr(ladder_header_size));
  if (items.empty() || items.size() % item_digits != 0) return std::nullopt;
  // After a frame that was cut short, the next one's header looks like an item with a fifth digit.
  if (items.size() != expected_items * item_digits && !fifth_digits(items).empty()) return std::nullopt;
  for (std::string_view rest = items; !rest.empty(); rest.remove_prefix(item_digits)) {
    const auto magnitude = rest.substr(4, 4);
    const bool valid = rest.starts_with('0') && consists_of(rest.substr(2, 2), "01") &&
                       (value_of_item(rest) || (magnitude == "FFFF" && rest[1] == '0'));
    if (!valid) return std::nullopt;
  }
  return items;
}

class LadderCodec : public Codec {
 public:
  explicit LadderCodec(int address) : station_(fmt::format("{:02}01", address)) {}

  bool has_checksum() const override { return false; }

  Frame begin(const Request& request) override {
    command_ = command_for(request);
    raw_ = request.kind == Request::Kind::raw;
    if (command_.size() != command_digits) {
      command_.clear();
      return {};
    }
    items_ = is_write(command_) ? 1 : parse_number(command_.substr(8)).value_or(1);
    frame_ = {
        .bytes = from_hex(station_ + command_).value_or("").append(crlf),
        .max_reply_size = ladder_header_size + 4 * std::clamp<std::size_t>(items_, 1, max_read) + crlf.size(),
        .mirrored = items_ == 1,
        .max_pause = 2s};
    header_ = frame_.bytes.substr(0, ladder_header_size);
    forms_.begin();
    wrong_echoes_ = {};
    repeated_writes_ = 0;
    return frame_;
  }

  ParseResult parse(std::string_view received) override {
    if (command_.empty()) return {};
    auto parsed = find_frame(received);
    if (parsed.state != ParseResult::State::complete) return parsed;
    const auto frame = received.substr(parsed.begin, parsed.end - parsed.begin - crlf.size());
    const auto items = to_hex(frame.substr(ladder_header_size));
    const auto& refusal = parsed.reply.refusal;
    if (refusal && refusal->kind == Refusal::Kind::altered) {
      parsed.reply = {.refusal = wrong_echoes_.add(item_text(items), item_text(command_.substr(4)))};
      if (!refusal) {
        parsed.next = frame_;
        ++repeated_writes_;
      }
    } else if (!refusal && !is_write(command_) && !forms_.believes(command_, fifth_digits(items))) {
      parsed.reply = {.refusal = forms_.refusal()};
      if (!refusal) parsed.next = frame_;
    }
    parsed.reply.repeated_writes = repeated_writes_;
    return parsed;
  }

  int repeated_writes() const override { return repeated_writes_; }

  bool confusable(const Request& earlier, const Request& later) const override {
    const bool raw = earlier.kind == Request::Kind::raw || later.kind == Request::Kind::raw;
    return raw || (earlier.first == later.first && Codec::confusable(earlier, later));
  }

 private:
  ParseResult find_frame(std::string_view received) const {
    auto parsed = find_reply(
        received, header_, crlf, [this](auto frame) { return unwrap_ladder(frame, items_); },
        [this](const auto& items) { return interpret(items); });
    if (parsed.state == ParseResult::State::complete) return parsed;
    const auto error_frame = header_.substr(0, 2).append(6, '\xFF').append(crlf);
    const auto begin = received.find(error_frame);
    if (begin == std::string_view::npos) return parsed;
    return {.state = ParseResult::State::complete,
            .begin = begin,
            .end = begin + error_frame.size(),
            .reply = refused(error_replies, "reply", error_replies[1].code)};
  }

  std::optional<Reply> interpret(std::string_view items) const {
    const bool whole = items.size() == items_ * item_digits;
    if (!whole && items.size() != item_digits) return std::nullopt;
    std::vector<Word> words;
    for (auto rest = items; !rest.empty(); rest.remove_prefix(item_digits)) {
      const auto value = value_of_item(rest);
      if (!value) return refused(error_replies, "reply", error_replies[0].code);
      if (rest[2] != command_[6]) return std::nullopt;
      words.push_back(*value);
    }
    if (!whole) return std::nullopt;
    if (!is_write(command_))
      return raw_ ? Reply{.text = "read " + format_words(words)} : Reply{.words = std::move(words)};
    if (items == std::string_view{command_}.substr(4))
      return Reply{.text = raw_ ? "wrote " + format_words(words) : ""};
    return Reply{.refusal = Refusal{.kind = Refusal::Kind::altered}};
  }

  std::string station_;
  std::string command_;
  Frame frame_;
  std::string header_;
  ReplyForms forms_;
  WrongEchoes wrong_echoes_;
  int repeated_writes_ = 0;
  std::size_t items_ = 0;
  bool raw_ = false;
};

class Ladder : public Protocol {
 public:
  const ProtocolTraits& traits() const override { return traits_; }

  std::optional<Location> locate(std::string_view name, std::string_view table) const override {
    const auto number = parse_prefixed_register(name, 'D');
    return number && table.empty() ? std::optional{Location{.number = *number}} : std::nullopt;
  }

  Table table(std::uint16_t /*table*/) const override { return {.max_read = max_read}; }

  /// D0003 and D0004: the measured value and its unit.
  Request probe() const override { return {.first = {.number = 3}, .count = 2}; }

  RawEffect inspect(std::string_view text) const override {
    const auto command = command_for({.kind = Request::Kind::raw, .text = std::string{text}});
    if (command.size() != command_digits) {
      return invalid_command(
          "a ladder command is the 12 digits after the CPU number, such as 0003 0000 0001");
    }
    const auto number = parse_number(command.substr(0, 4));
    const auto flags = command.substr(4, 3);
    if (!number || (flags != "000" && flags != "001")) return not_understood();
    return is_write(command) ? writes_to({.number = static_cast<std::uint16_t>(*number)}, 1) : RawEffect{};
  }

  std::unique_ptr<Codec> make_codec(Address address, const ProtocolOptions& /*options*/) const override {
    return std::make_unique<LadderCodec>(address.number);
  }

 private:
  ProtocolTraits traits_{.name = "ladder",
                         .family = "ladder",
                         .framed_by_line_end = true,
                         .data_bits = 8,
                         .sends_digits = true,
                         .bits_may_be_hex = true,
                         .word_range = {{-max_magnitude, max_magnitude}}};
};

}  // namespace

const Protocol& ladder() {
  static const Ladder protocol;
  return protocol;
}

}  // namespace multidrop::drivers
