// Every type, order and sign.

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "tests/drivers/fake_instrument.h"
#include "tests/support/property.h"

namespace multidrop::drivers {
namespace {

FakeInstrument holding(const std::string& keys, const std::vector<Word>& words) {
  FakeInstrument device(user_profile("x: {register: 0, access: read-write, " + keys + "}"));
  device.put("0", words);
  return device;
}

TEST(Encodings, AreReadAndWrittenAsDevicesSendThem) {
  struct Row {
    const char* keys;
    std::vector<Word> words;
    const char* value;
  };
  const std::vector<Row> rows{
      {"type: float32, word_order: low-first, byte_order: low-first", {0x0000, 0x4841}, "12.5"},
      {"type: float32, byte_order: low-first", {0x4841, 0x0000}, "12.5"},
      {"type: bcd16", {0x1234}, "1234"},
      {"type: bcd32, decimals: 2", {0x0012, 0x3456}, "1234.56"},
      {"type: bcd16, sign: magnitude", {0x8125}, "-125"},
      {"type: int8, byte: low, sign: magnitude", {0x7F86}, "-6"},
      {"type: int8, byte: high", {0xFA01}, "-6"},
      {"type: uint8, byte: high, byte_order: low-first", {0x01FA}, "250"},
      {"type: int16, sign: magnitude, decimals: 1", {0x8069}, "-10.5"},
      {"bits: [4, 11], sign: magnitude", {0x1861}, "-6"},
      {"type: uint48", {0x0001, 0x0002, 0x0003}, "4295098371"},
      {"type: int48, word_order: low-first", {0xFFFE, 0xFFFF, 0xFFFF}, "-2"},
      {"type: int8, byte: low, choices: {-2..0: low, 1: high}", {0x12FE}, "low"},
      {"type: packed-text, length: 2, byte_order: low-first", {0x4241, 0x2043}, "ABC"},
      {"type: packed-text, length: 2, padding: 0", {0x4100, 0x0000}, "A"},
      {"type: packed-text, length: 2, padding: 0x2A", {0x412A, 0x2A2A}, "A"},
  };
  for (const Row& row : rows) {
    FakeInstrument device = holding(row.keys, row.words);
    EXPECT_EQ(device.read("x"), row.value) << row.keys;
    EXPECT_EQ(device.write("x", row.value), device.words_at("0", row.words)) << row.keys;
  }
}

TEST(Encodings, GiveNoNumberForWhatIsNone) {
  EXPECT_EQ(holding("type: bcd16", {0x12A4}).read("x"), "null error");
  EXPECT_EQ(holding("type: bcd16, choices: {0..20: low}", {0x000A}).read("x"), "null error");
  EXPECT_EQ(holding("type: bcd16, faults: {0xFFFF: sensor_fault}", {0xFFFF}).read("x"), "null sensor_fault");
  EXPECT_EQ(holding("type: int8, byte: high, faults: {0x80: over_range}", {0x8001}).read("x"),
            "null over_range");
  EXPECT_EQ(holding("sign: magnitude, faults: {0x8000: error}", {0x8000}).read("x"), "null error");
  EXPECT_EQ(holding("sign: magnitude", {0x8000}).read("x"), "0");
  EXPECT_EQ(holding("type: bcd16", {0}).write("x", "10000"), "out_of_range");
  EXPECT_EQ(holding("type: bcd16, sign: magnitude", {0}).write("x", "8000"), "out_of_range");
  EXPECT_EQ(holding("type: int8, byte: low, sign: magnitude", {0}).write("x", "-128"), "out_of_range");
  EXPECT_EQ(holding("type: uint8, byte: low", {0}).write("x", "256"), "out_of_range");
}

TEST(Encodings, TakeAnyUsualPaddingOffText) {
  for (const auto& words : std::vector<std::vector<Word>>{{0x4142, 0x2020},
                                                          {0x4142, 0},
                                                          {0x4142, 0xFFFF},
                                                          {0x4142, 0x0043},
                                                          {0x2041, 0x42FF},
                                                          {0, 0x4142},
                                                          {0xFFFF, 0x4142}})
    EXPECT_EQ(holding("type: packed-text, length: 2", words).read("x"), "AB") << words[0] << " " << words[1];
  EXPECT_EQ(holding("type: packed-text, length: 2", {0xFFFF, 0xFFFF}).read("x"), "");
  EXPECT_EQ(holding("type: packed-text, length: 2", {0x0042, 0x4300}).read("x"), "");
  EXPECT_EQ(holding("type: packed-text, length: 2", {0x41FF, 0x4220}).read("x"), "null error");
}

TEST(Encodings, MultiplyByTenToThePowerOfAnotherPoint) {
  FakeInstrument meter(
      user_profile("power: {register: 0, access: read-write, exponent: factor}\n"
                   "  factor: {register: 1, type: int16, role: setting}"));
  meter.put("0", {4000, 1});
  EXPECT_EQ(meter.read("power"), "40000");
  EXPECT_EQ(meter.write("power", "12344"), "0 = 1234");
  EXPECT_EQ(meter.plan_of({"power"}), "0+2");
  meter.put("1", {0xFFFE});
  EXPECT_EQ(meter.read("power"), "40.00");
  EXPECT_EQ(meter.write("power", "656"), "out_of_range");
  meter.put("1", {0x8000});
  EXPECT_EQ(meter.read("power"), "null error");
  EXPECT_EQ(meter.write("power", "1"), "not_available");
}

struct Type {
  std::string name;
  int bits;
};

/// The words for these bits, by way of a string of bytes, unlike the code under test.
std::vector<Word> sent_as(std::uint64_t bits, int size, bool low_word_first, bool low_byte_first) {
  std::vector<int> bytes;
  for (int shift = size - 8; shift >= 0; shift -= 8) bytes.push_back(static_cast<int>(bits >> shift & 0xFF));
  std::vector<Word> words;
  for (std::size_t at = 0; at < bytes.size(); at += 2)
    words.push_back(low_byte_first ? bytes[at + 1] * 256 + bytes[at] : bytes[at] * 256 + bytes[at + 1]);
  if (low_word_first) std::ranges::reverse(words);
  return words;
}

/// A random value of the type, as text and as bits.
std::pair<std::string, std::uint64_t> any_value(const Type& type, bool magnitude) {
  const auto noise = *rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<std::uint64_t>());
  std::uint64_t bits =
      *rc::gen::element(noise, noise, ~std::uint64_t{0}, std::uint64_t{1} << 63) >> (64 - type.bits);
  const std::uint64_t top = std::uint64_t{1} << (type.bits - 1);
  if (type.name.starts_with("float")) {
    const int eighths = *rc::gen::inRange(-8000, 8000);
    return {fmt::format("{}", eighths / 8.0),
            type.bits == 32 ? std::bit_cast<std::uint32_t>(static_cast<float>(eighths) / 8)
                            : std::bit_cast<std::uint64_t>(eighths / 8.0)};
  }
  const bool is_bcd = type.name.starts_with("bcd");
  for (int shift = 0; is_bcd && shift < type.bits; shift += 4) {
    if ((bits >> shift & 0xF) > 9) bits -= std::uint64_t{6} << shift;
  }
  if (magnitude && bits == top) bits = 0;
  const bool negative = (bits & top) != 0 && (magnitude || type.name.starts_with("int"));
  const std::uint64_t size = !negative ? bits : magnitude ? bits - top : top - (bits - top);
  return {(negative ? "-" : "") + (is_bcd ? fmt::format("{:x}", size) : std::to_string(size)), bits};
}

void expect_round_trips(const Type& type, bool low_word_first, bool low_byte_first, bool magnitude,
                        bool high) {
  const auto order = [](bool low_first) { return low_first ? "low-first" : "high-first"; };
  const std::string keys = fmt::format("type: {}, word_order: {}, byte_order: {}, sign: {}, byte: {}",
                                       type.name, order(low_word_first), order(low_byte_first),
                                       magnitude ? "magnitude" : "twos-complement", high ? "high" : "low");
  SCOPED_TRACE(keys);
  FakeInstrument device = holding(keys, {});
  test::expect_property(
      [&] {
        auto [text, bits] = any_value(type, magnitude);
        std::uint64_t before = 0;
        if (type.bits == 8) {
          before = std::uint64_t{*rc::gen::arbitrary<std::uint8_t>()} << (high ? 0 : 8);
          bits = bits << (high ? 8 : 0) | before;
        }
        const auto words_for = [&](std::uint64_t all) {
          return sent_as(all, std::max(type.bits, 16), low_word_first, low_byte_first);
        };
        std::vector<Word> words = words_for(bits);
        device.put("0", words);
        RC_ASSERT(Decimal::parse(device.read("x")) == Decimal::parse(text));
        device.put("0", words_for(before));
        // A signed word is written as such, for the protocols that send digits.
        if (type.name == "int16" && !magnitude && !low_byte_first)
          words[0] = static_cast<std::int16_t>(words[0]);
        RC_ASSERT(device.write("x", text) == device.words_at("0", words));
      },
      20);
}

TEST(Encodings, SurviveARoundTripInEveryTypeOrderAndSign) {
  const std::vector<Type> types{{"uint8", 8},    {"int8", 8},    {"uint16", 16}, {"int16", 16},
                                {"uint32", 32},  {"int32", 32},  {"uint48", 48}, {"int48", 48},
                                {"uint64", 64},  {"int64", 64},  {"bcd16", 16},  {"bcd32", 32},
                                {"float32", 32}, {"float64", 64}};
  for (const Type& type : types) {
    for (int choice = 0; choice < 8; ++choice) {
      // A byte has a half of its register where the others have an order of words.
      const bool first = (choice & 1) != 0;
      expect_round_trips(type, first, (choice & 2) != 0, (choice & 4) != 0, first);
    }
  }
}

TEST(Encodings, KeepAnyTextInEitherByteOrderAndWithAnyPadding) {
  for (const char* keys :
       {"type: packed-text, length: 4", "type: packed-text, length: 4, byte_order: low-first, padding: 0",
        "type: text, length: 8, byte_order: low-first, padding: 0xFF"}) {
    const FakeInstrument device = holding(keys, {});
    const RegisterImage image(device.profile());
    test::expect_property(
        [&] {
          const auto text = *rc::gen::container<std::string>(*rc::gen::inRange<std::size_t>(1, 9),
                                                             rc::gen::inRange('!', '~'));
          const auto words = image.encode(device.point("x"), text).value().words;
          RC_ASSERT(image.decode(device.point("x"), words).is(text));
        },
        100);
  }
}

}  // namespace
}  // namespace multidrop::drivers
