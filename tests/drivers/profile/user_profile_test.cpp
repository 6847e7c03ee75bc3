#include <fmt/core.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/drivers/fake_instrument.h"
#include "tests/support/property.h"

namespace multidrop::drivers {
namespace {

/// One writable point, `x`, at register 0.
FakeInstrument one_point(const std::string& keys) {
  return FakeInstrument(user_profile("x: {register: 0, access: read-write, " + keys + "}"));
}

std::string reading_of(const std::string& keys, const std::vector<Word>& words) {
  FakeInstrument meter = one_point(keys);
  meter.put("0", words);
  return meter.read("x");
}

TEST(UserProfile, NeedsOnlyAModelItsProtocolsAndPoints) {
  FakeInstrument meter(user_profile(
      "power: {register: 10, table: input, type: int32, word_order: low-first, decimals: 1, unit: kW}\n"
      "  limit: {register: 20, access: read-write, range: [0, 100]}"));
  meter.put("input:10", {0xFB2E, 0xFFFF});
  EXPECT_EQ(meter.read("power"), "-123.4 kW");
  EXPECT_EQ(meter.write("power", "1"), "not_writable");
  EXPECT_EQ(meter.write("limit", "100"), "20 = 100");
  EXPECT_EQ(meter.write("limit", "101"), "out_of_range");
  EXPECT_EQ(meter.point("limit").role, Point::Role::live);
  EXPECT_EQ(meter.profile().max_address, 247);
}

TEST(UserProfile, KeepsModbusFourTablesApart) {
  FakeInstrument meter(user_profile(
      "h: {register: 7}\n  i: {register: 7, table: input}\n"
      "  c: {register: 0x07, table: coil, access: read-write}\n  d: {register: 7, table: discrete}"));
  meter.put("holding:7", {11});
  meter.put("input:7", {22});
  meter.put("discrete:7", {1});
  EXPECT_EQ(meter.read("h") + meter.read("i") + meter.read("c") + meter.read("d"), "1122falsetrue");
  EXPECT_EQ(meter.write("c", "ON"), meter.words_at("coil:7", {1}));
  EXPECT_EQ(meter.write("c", "2"), "bad_payload");
}

TEST(UserProfile, CanAvoidTheSingleWriteFunctions) {
  const auto frame_for = [](const std::string& point, const std::string& more) {
    const FakeInstrument meter(user_profile(point + more, "modbus-ascii"));
    const auto request = RegisterImage(meter.profile()).write_request(meter.point("x"), std::vector{1}, {});
    return meter.profile().protocol->make_codec({.number = 1}, {})->begin(request.value()).bytes;
  };
  const std::string word = "x: {register: 20, access: write}";
  const std::string coil = "x: {register: 20, access: write, table: coil}";
  EXPECT_EQ(frame_for(word, ""), ":010600140001E4\r\n");
  EXPECT_EQ(frame_for(word, "\nsingle_writes: false"), ":011000140001020001D7\r\n");
  EXPECT_EQ(frame_for(coil, "\nsingle_writes: false"), ":010F001400010101D9\r\n");
}

TEST(UserProfile, ReadsAndWritesEveryTypeInBothWordOrders) {
  struct Case {
    std::string type;
    std::vector<Word> high_first;
    std::string number;
  };
  for (const Case& each :
       std::vector<Case>{{"uint16", {0xFFFF}, "65535"},
                         {"uint32", {0x1234, 0x5678}, "305419896"},
                         {"uint32", {0xFFFF, 0xFFFE}, "4294967294"},
                         {"int32", {0x8000, 0x0000}, "-2147483648"},
                         {"uint64", {0xFFFF, 0xFFFF, 0xFFFF, 0xFFFE}, "18446744073709551614"},
                         {"int64", {0x8000, 0, 0, 0}, "-9223372036854775808"},
                         {"int64", {0x0020, 0, 0, 1}, "9007199254740993"},
                         {"float32", {0x4145, 0x70A4}, "12.34"},
                         {"float32", {0xC2F7, 0x0000}, "-123.5"},
                         {"float64", {0x4009, 0x21FB, 0x5444, 0x2D18}, "3.141592653589793"},
                         {"split-decimal", {1234, 5678}, "12345678"}}) {
    std::vector<Word> words = each.high_first;
    for (const char* order : {"high-first", "low-first"}) {
      const std::string keys = fmt::format("type: {}, word_order: {}", each.type, order);
      FakeInstrument meter = one_point(keys);
      EXPECT_EQ(reading_of(keys, words), each.number) << keys;
      EXPECT_EQ(meter.write("x", each.number), meter.words_at("0", words)) << keys;
      std::ranges::reverse(words);
    }
  }
  EXPECT_EQ(reading_of("type: int16", {0x8000}), "-32768");
  EXPECT_EQ(one_point("type: int16").write("x", "-2"), "0 = -2");
}

TEST(UserProfile, RefusesWhatATypeCannotHold) {
  for (const auto& [type, text] : {std::pair{"uint16", "65536"},
                                   {"uint16", "-1"},
                                   {"int16", "32768"},
                                   {"uint32", "4294967296"},
                                   {"int32", "-2147483649"},
                                   {"uint64", "18446744073709551616"},
                                   {"int64", "9223372036854775808"},
                                   {"float32", "1e39"},
                                   {"split-decimal", "100000000"}}) {
    EXPECT_EQ(one_point(fmt::format("type: {}", type)).write("x", text), "out_of_range")
        << type << " " << text;
  }
}

TEST(UserProfile, ShowsNoNumberForAFaultCodeANanOrAnImpossibleValue) {
  EXPECT_EQ(reading_of("type: float32", {0x7FC0, 0}), "null error");
  EXPECT_EQ(reading_of("type: float64", {0xFFF0, 0, 0, 0}), "null error");
  EXPECT_EQ(reading_of("type: float32, faults: {-9999: sensor_fault}", {0xC61C, 0x3C00}),
            "null sensor_fault");
  EXPECT_EQ(reading_of("type: int32, faults: {0x80000000: not_available}", {0x8000, 0}),
            "null not_available");
  EXPECT_EQ(reading_of("decimals: 1, valid: [0, 1000]", {1001}), "null error");
  EXPECT_EQ(one_point("faults: {9999: error}").write("x", "9999"), "out_of_range");
}

TEST(UserProfile, ScalesAndOffsetsExactly) {
  EXPECT_EQ(reading_of("scale: 0.1, offset: -40", {653}), "25.3");
  EXPECT_EQ(reading_of("scale: 0.0625", {401}), "25.0625");
  EXPECT_EQ(reading_of("scale: 1000", {12}), "12000");
  EXPECT_EQ(reading_of("type: float32, scale: 0.001", {0x4496, 0x1000}), "1.2005");
  EXPECT_EQ(reading_of("type: float32, decimals: 1", {0x4145, 0x70A4}), "12.3");
  EXPECT_EQ(one_point("scale: 0.1, offset: -40").write("x", "25.25"), "0 = 653");
  EXPECT_EQ(one_point("type: float32, scale: 0.001").write("x", "1.2005"), "0 = 17558 4096");

  FakeInstrument falling = one_point("scale: -0.5, offset: 100, range: [0, 200]");
  EXPECT_EQ(falling.scale("x").range, (Range{Decimal(0), Decimal(100)}));
  EXPECT_EQ(falling.write("x", "90"), "0 = 20");
}

TEST(UserProfile, TakesDecimalsUnitAndRangeFromOtherRegisters) {
  FakeInstrument meter(user_profile(
      "level: {register: 0, access: read-write, decimals: places, unit_from: units, range: [0, top]}\n"
      "  places: {register: 1}\n  units: {register: 2, choices: {0: m, 1: ft}}\n  top: {register: 3}"));
  meter.put("0", {1234, 2, 1, 15});
  EXPECT_EQ(meter.read("level"), "12.34 ft");
  EXPECT_EQ(meter.write("level", "15"), "0 = 1500");
  EXPECT_EQ(meter.write("level", "15.01"), "out_of_range");
  meter.put("1", {40});
  EXPECT_EQ(meter.read("level"), "null error");
}

TEST(UserProfile, WritesBitsWithoutTouchingTheirNeighbours) {
  FakeInstrument meter(
      user_profile("run: {register: 0, access: read-write, bit: 15}\n"
                   "  speed: {register: 0, access: read-write, bits: [4, 7]}\n"
                   "  gear: {register: 0, access: read-write, bits: [0, 1], choices: {0: low, 1: high}}\n"
                   "  far: {register: 1, access: read-write, type: uint32, bit: 16}"));
  meter.put("0", {0x0FA3, 0, 5});
  EXPECT_EQ(meter.read("run") + " " + meter.read("speed") + " " + meter.read("gear"), "false 10 null error");
  EXPECT_EQ(meter.write("run", "true"), meter.words_at("0", {0x8FA3}));
  EXPECT_EQ(meter.write("speed", "3"), meter.words_at("0", {0x0F33}));
  EXPECT_EQ(meter.write("speed", "16"), "out_of_range");
  EXPECT_EQ(meter.write("gear", "high"), meter.words_at("0", {0x0FA1})) << "from a code that has no name";
  EXPECT_EQ(meter.write("far", "true"), "1 = 1 5");
}

TEST(UserProfile, RaisesAlarmsFromBitsCodesAndCoils) {
  FakeInstrument meter(user_profile(
      "x: {register: 9, spoiled_by: {open: sensor_fault}}\nalarms:\n"
      "  open: {register: 0, bit: 3}\n  any: {register: 0}\n  some: {register: 0, any_of_bits: [0, 2]}\n"
      "  eight: {register: 0, is: 8}\n  door: {register: 0, table: discrete}\n"
      "  no_power: {register: 0, table: discrete, is: 0}"));
  const auto active = [&](Word word) {
    meter.put("0", {word});
    meter.put("discrete:0", {word & 1});
    std::string names;
    for (const char* name : {"!open", "!any", "!some", "!eight", "!door", "!no_power"}) {
      if (meter.read(name) == "true") names += name;
    }
    return names + " " + meter.read("x");
  };
  EXPECT_EQ(active(0), "!no_power 0");
  EXPECT_EQ(active(1), "!any!some!door 0");
  EXPECT_EQ(active(2), "!any!no_power 0");
  EXPECT_EQ(active(8), "!open!any!eight!no_power null sensor_fault");
}

TEST(UserProfile, ShowsTextOnlyIfItIsPrintable) {
  const std::string keys = "type: packed-text, length: 3";
  EXPECT_EQ(reading_of(keys, {0x4142, 0x3100, 0xFFFF}), "AB1");
  EXPECT_EQ(reading_of(keys, {0x411B, 0, 0}), "null error");
  EXPECT_EQ(one_point(keys).write("x", "AB1"), fmt::format("0 = {} {} {}", 0x4142, 0x3120, 0x2020));
}

TEST(UserProfile, CountsASeriesInTheBaseThatItsRegisterIsWrittenIn) {
  for (const auto& [protocol, first, second] : {std::tuple{"modbus-rtu", "0x69", "0x6A"},
                                                {"modbus-rtu", "99", "100"},
                                                {"cpl", "1209W", "1210W"},
                                                {"lintec", "ST.0", "ST.1"}}) {
    const FakeInstrument meter(user_profile(
        fmt::format("x$n: {{register: {}}}\nseries: {{n: {{over: 1..2, stride: 1}}}}", first), protocol));
    EXPECT_EQ(meter.point("x2").layout.label, second);
  }
}

TEST(UserProfile, ExtendsABuiltInModel) {
  FakeInstrument meter(
      parse_profile("model: tank\nextends: yokogawa-mvhk\ntimeout: 300ms\npoints:\n"
                    "  alarm2_action: {register: D0106, access: read-write, range: [0, 2]}\n"
                    "  level: {register: D0401, role: live}",
                    "tank.yaml"));
  EXPECT_EQ(meter.profile().timeout, 300ms);
  EXPECT_EQ(meter.write("alarm2_action", "3"), "out_of_range");
  EXPECT_EQ(meter.write("alarm3_action", "3"), "107 = 3");
  EXPECT_EQ(meter.read("level") + meter.read("pv") + meter.read("!burnout"), "00false");
}

TEST(UserProfile, TheExampleDoesWhatItSays) {
  FakeInstrument meter(load_profile("config/profiles/energy-meter.yaml"));
  meter.put("input:4", {0x4366, 0x199A});
  meter.put("input:12", {0, 0, 1, 0, 0xFFFF, 0x0402});
  EXPECT_EQ(meter.read("voltage3"), "230.1 V");
  EXPECT_EQ(meter.read("energy"), "65.536 kWh");
  EXPECT_EQ(meter.read("temperature"), "null sensor_fault");
  EXPECT_EQ(meter.read("tariff") + " " + meter.read("!phase_loss"), "peak true");
  EXPECT_EQ(meter.write("reset_energy", "true"), meter.words_at("40", {0xA5A5}));
  EXPECT_EQ(meter.plan_of({"voltage1", "voltage3", "power", "energy", "tariff"}), "1:0+18");
}

TEST(UserProfile, WritesBackTheWordsThatAnyReadingCameFrom) {
  test::expect_property(
      [] {
        const auto [type, size] = *rc::gen::element<std::pair<std::string, int>>(
            std::pair{"uint16", 1}, std::pair{"uint32", 2}, std::pair{"int32", 2}, std::pair{"uint64", 4},
            std::pair{"int64", 4}, std::pair{"float32", 2}, std::pair{"float64", 4});
        // Other scales take 64 bits past the digits that a Decimal keeps, and floats past their own.
        const std::string scaling =
            size == 4 || type == "float32"
                ? "scale: 1"
                : *rc::gen::element<std::string>("decimals: 3", "scale: 0.0625, offset: -273.15",
                                                 "scale: -2.5", "scale: 1e6, offset: 0.5");
        const auto words =
            *rc::gen::container<std::vector<Word>>(size, rc::gen::resize(100, rc::gen::inRange(0, 0x10000)));
        FakeInstrument meter =
            one_point(fmt::format("type: {}, word_order: {}, {}", type,
                                  *rc::gen::element<std::string>("high-first", "low-first"), scaling));
        meter.put("0", words);
        const std::string reading = meter.read("x");
        RC_PRE(reading != "null error");
        RC_ASSERT(meter.write("x", reading) == meter.words_at("0", words));
      },
      500);
}

TEST(UserProfile, WritesTheNearestStepOfAnyNumberOrRefusesIt) {
  FakeInstrument meter = one_point("type: int16, decimals: 2, range: [-50, 150]");
  test::expect_property([&] {
    const int thousandths = *rc::gen::resize(100, rc::gen::inRange(-60'000, 160'000));
    const int hundredths = (thousandths + (thousandths < 0 ? -5 : 5)) / 10;
    const bool allowed = hundredths >= -5'000 && hundredths <= 15'000;
    RC_ASSERT(meter.write("x", fmt::format("{}e-3", thousandths)) ==
              (allowed ? fmt::format("0 = {}", hundredths) : "out_of_range"));
  });
}

TEST(UserProfile, TakesAStationsFullScaleForAFlowThatIsAddedUp) {
  for (const std::string keys :
       {"decimals: 1", "type: float32, decimals: 1", "range: [0, 900]", "given: full_scale"}) {
    FakeInstrument meter(user_profile("f: {register: 0, unit: L/min, " + keys + "}\ntotal: {flow: f}",
                                      "modbus-rtu", {.full_scale = Decimal(50)}));
    EXPECT_EQ(meter.scale("f").range.value_or(Range{}).high, Decimal(50)) << keys;
    meter.put("0", {0x4400, 0});
    EXPECT_FALSE(meter.read("f").starts_with("null")) << keys;
  }
}

TEST(UserProfile, NamesTheValuesOfAFloat) {
  const std::string keys = "type: float32, choices: {0: idle, 1.5: slow, 2..4: fast, -1: back}";
  EXPECT_EQ(reading_of(keys, {0x8000, 0}), "idle");
  EXPECT_EQ(reading_of(keys, {0x3FC0, 0}), "slow");
  EXPECT_EQ(reading_of(keys, {0x4040, 0}), "fast");
  EXPECT_EQ(reading_of(keys, {0xBF80, 0}), "back");
  EXPECT_EQ(reading_of(keys, {0x3F80, 0}), "null error");
  EXPECT_EQ(one_point(keys).write("x", "slow"), "0 = 16320 0");
  EXPECT_EQ(reading_of("type: float64, choices: {-2: back}", {0xC000, 0, 0, 0}), "back");
  EXPECT_FALSE(user_profile("x: {register: 0, type: float64, choices: {-1..1: near}}").profile);
}

TEST(UserProfile, SwapsBothDirectionsOfAValveThatIsARegister) {
  FakeInstrument valve(
      user_profile("x: {register: 0, access: read-write, choices: {0: closed, 1: open}, given: valve_type}",
                   "modbus-rtu", {.valve_type = ValveType::normally_open}));
  EXPECT_EQ(valve.read("x"), "open");
  EXPECT_EQ(valve.write("x", "closed"), "0 = 1");
}

TEST(UserProfile, DrawsAWarningForWhatDoesNotDoAsItSeems) {
  const auto warnings_of = [](const std::string& keys, const std::string& protocol = "modbus-rtu") {
    const LoadedProfile loaded = user_profile("x: {" + keys + "}", protocol);
    EXPECT_TRUE(loaded.profile) << keys;
    EXPECT_EQ(user_profile("x: {" + keys + "}", protocol).warnings, loaded.warnings) << "from the cache";
    return loaded.warnings.empty() ? "" : loaded.warnings.front();
  };
  for (const auto& [keys, words] :
       {std::pair{"register: 40001", R"(40001 is "register: 0, table: holding")"},
        {"register: 30011, table: input", R"("register: 10, table: input")"},
        {"register: 10001, table: discrete", "write 0x2711"},
        {"register: 0, type: decimal", "reads as uint16"},
        {"register: 0, type: packed-text, length: 2, word_order: low-first", "no effect on text"}}) {
    EXPECT_NE(warnings_of(keys).find(words), std::string::npos) << keys;
  }
  for (const char* keys : {"register: 0x9C41", "register: 4001", "register: 10001, table: holding"})
    EXPECT_EQ(warnings_of(keys), "");
  EXPECT_EQ(warnings_of("register: D0001, type: decimal", "ladder"), "");
  EXPECT_NE(user_profile("x: {register: 400101}").errors.at(0).find("register: 100,"), std::string::npos);
}

TEST(UserProfile, SaysWhyFullWidthDigitsAreNoNumber) {
  const FakeInstrument meter = one_point("decimals: 1");
  const auto error = RegisterImage(meter.profile()).encode(meter.point("x"), "１２．５").error();
  EXPECT_EQ(error.message,
            R"("１２．５" is not a number; it has full-width characters, so type it again in plain ASCII)");
}

}  // namespace
}  // namespace multidrop::drivers
