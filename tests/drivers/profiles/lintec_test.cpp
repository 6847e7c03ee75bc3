#include <fmt/core.h>
#include <gtest/gtest.h>

#include "drivers/protocols/protocol.h"
#include "tests/drivers/profiles/table_check.h"

namespace multidrop::drivers {
namespace {

/// The manual's example: 2 SLM, on which a count of the total is 20 L.
FakeInstrument fake_mc700() {
  return FakeInstrument(load_model("lintec-mc700", {.full_scale = Decimal(2), .unit = "SLM"}));
}

TEST(LintecMc700, HasTheManualsReadsWritesAndOperations) {
  TableCheck table(fake_mc700());
  const std::string flows = "0.0000..2.0000";
  table.value("OR R", "flow", {-12}, "-0.0024 SLM", flows);
  table.value("SR RW SD", "setpoint", {10000}, "2.0000 SLM", flows);
  table.value("SA R", "analog_setpoint", {5000}, "1.0000 SLM");
  table.value("SD R", "digital_setpoint", {5000}, "1.0000 SLM");
  table.value("FR RW", "variable_range", {10000}, "1.0000", "0.5000..2.0000");
  table.value("VR R", "valve", {10000}, "100.00 %");
  table.codes("ST.0 RW", "alarm_a_enabled", "'D'=false 'E'=true");
  table.codes("ST.1 RW", "alarm_b_enabled", "'D'=false 'E'=true");
  table.codes("ST.2 RW", "control_source", "'A'=local 'D'=host");
  table.codes("ST.3 RW", "mode", "'H'=hold 'S'=control '1'=open '0'=closed");
  table.codes("ST.4 R", "fast_response", "'F'=true 'N'=false");
  table.codes("ST.5 RW", "low_flow_mode", "'C'=close 'H'=hold 'N'=normal");
  table.value("AR RW", "alarm_a_band", {10}, "10 %", "1..99");
  table.value("BR RW", "alarm_b_band", {10}, "10 %", "1..99");
  table.codes("RA.0 R", "!supply_low", "'P'=true '0'=false");
  table.codes("RA.0 R", "!total_alarm2", "'2'=true '0'=false");
  table.codes("RA.0 R", "!deviation", "'C'=true '0'=false 'P'=false");
  table.codes("RA.0 R", "!switch_error", "'F'=true '0'=false");
  table.codes("RA.1 R", "!zero_offset", "'Z'=true '0'=false");
  table.codes("RA.1 R", "!valve_drift", "'V'=true '0'=false");
  table.codes("RA.1 R", "!total_alarm1", "'1'=true '0'=false");
  table.value("TR RW", "alarm_delay", {10}, "10 s", "0..99");
  table.value("T2 RW", "alarm_off_delay", {10}, "10 s", "0..99");
  table.value("DR W", "address", {1}, "1", "0..99");
  table.value("GR RW", "group", {'Z'}, "Z");
  table.value("PR RW", "power_on_setpoint", {2500}, "0.5000 SLM", flows);
  table.value("LR RW", "ramp_time", {60}, "60 s", "0..1310");
  for (int number = 0; number <= 9; ++number) {
    table.value(fmt::format("R{} RW", number), fmt::format("preset{}", number), {2500}, "0.5000 SLM", flows);
  }
  for (int number = 0; number <= 3; ++number) {
    table.value(fmt::format("M{} RW", number), fmt::format("memory{}", number), {'A', 'r', '-', '0', '1'},
                "Ar-01");
  }
  table.value("IR R", "total", {150}, "3000 L", "0..1310700");
  table.value("1R RW", "total_alarm1_setpoint", {150}, "3000 L", "0..1310700");
  table.value("2R RW", "total_alarm2_setpoint", {150}, "3000 L", "0..1310700");
  table.codes("RI.0 RW", "total_alarm1_enabled", "'D'=false 'E'=true");
  table.codes("RI.1 RW", "total_alarm2_enabled", "'D'=false 'E'=true");
  table.codes("RI.2 RW", "total_running", "'S'=false 'G'=true");
  table.codes("TS W", "baud", "1=1200 2=2400 3=4800 4=9600 5=19200 6=38400");
  table.codes("TP W", "format", "1=7N2 2=7N1 3=8N2 4=8N1 5=7O2 6=7O1 7=8O2 8=8O1 9=7E2 10=7E1 11=8E2 12=8E1");
  table.value("S W", "preset", {9}, "9", "0..9");
  table.codes("P W", "power_on_control_source", "'A'=local 'D'=host");
  for (const auto& [command, name] : {std::pair{"ZS W", "zero_adjust"},
                                      {"RE W", "software_reset"},
                                      {"BS W", "alarm_b_preset"},
                                      {"CL W", "clear_alarms"},
                                      {"II W", "reset_total"},
                                      {"IM W", "store_total"}}) {
    table.value(command, name, {1}, "true");
  }
}

TEST(LintecMc700, UsesPercentWithoutAFullScaleAndRefusesMoreThanAHundred) {
  FakeInstrument mc700(load_model("lintec-mc700"));
  mc700.put("OR", {10150});
  EXPECT_EQ(mc700.read("flow"), "101.50 %");
  EXPECT_EQ(mc700.write("setpoint", "100"), mc700.words_at("SD", {10000}));
  EXPECT_EQ(mc700.write("setpoint", "100.01"), "out_of_range");
  EXPECT_EQ(mc700.scale("lifetime_total").unit, "%·min");
  EXPECT_EQ(load_model("lintec-mc700", {.unit = "SLM"}).option_errors.at(0).message,
            "lintec-mc700 reports in percent unless full_scale is given too");
}

TEST(LintecMc700, CountsItsTotalInTheTimeBaseOfItsUnit) {
  FakeInstrument mc700(load_model("lintec-mc700", {.full_scale = Decimal(30), .unit = "m³/h"}));
  mc700.put("IR", {3});
  EXPECT_EQ(mc700.read("total"), "15 m³");
}

TEST(LintecMc700, ClosesWithVcWhateverTheValveUnlessAskedToSwap) {
  struct Row {
    ProfileOptions options;
    std::string least_voltage;
    std::string closed;
    std::string open;
  };
  const auto open = ValveType::normally_open;
  for (const Row& row : {Row{{}, "closed", "VC", "VO"}, Row{{.valve_type = open}, "open", "VC", "VO"},
                         Row{{.valve_type = open, .swap_valve_commands = true}, "open", "VO", "VC"},
                         Row{{.swap_valve_commands = true}, "closed", "VO", "VC"}}) {
    FakeInstrument mc700(load_model("lintec-mc700", row.options));
    const auto frame_for = [&](std::string_view value) {
      const RegisterImage image(mc700.profile());
      const auto words = image.encode(mc700.point("mode"), value).value().words;
      const auto request = image.write_request(mc700.point("mode"), words, Memory::ram);
      return mc700.profile()
          .protocol->make_codec({.number = 1}, {})
          ->begin(request.value_or(Request{}))
          .bytes;
    };
    mc700.put("ST.3", {'0'});
    EXPECT_EQ(mc700.read("mode"), row.least_voltage);
    EXPECT_EQ(frame_for("closed"), "01," + row.closed + "\r\n");
    EXPECT_EQ(frame_for("open"), "01," + row.open + "\r\n");
    EXPECT_EQ(mc700.write("low_flow_mode", "close"), mc700.words_at("ST.5", {'C'}));
  }
}

TEST(LintecMc700, NeedsTheFlowToFallBehindANormallyOpenValve) {
  const FakeInstrument mc700(load_model("lintec-mc700", {.valve_type = ValveType::normally_open}));
  const Condition rule = mc700.point("mode").must_lower.value_or(Condition{});
  EXPECT_EQ(rule.point, mc700.point("flow").id);
  EXPECT_EQ(to_text(rule.value), "closed");
  EXPECT_FALSE(fake_mc700().point("mode").must_lower);
}

TEST(LintecMc700, LosesOnlyWhatStandsOnAnUnlistedLetter) {
  FakeInstrument mc700 = fake_mc700();
  mc700.put("RA.0", {'T', 'Z'});
  mc700.put("ST.0", {'E', 'D', 'D', 'X', 'S', 'N'});
  for (const char* name : {"!deviation", "!supply_low", "!switch_error", "!total_alarm2", "mode"})
    EXPECT_EQ(mc700.read(name), "null error") << name;
  EXPECT_EQ(mc700.read("!zero_offset"), "true");
  EXPECT_EQ(mc700.read("!valve_drift"), "false");
  EXPECT_EQ(mc700.read("control_source"), "host");
  EXPECT_EQ(mc700.read("fast_response"), "false");
  EXPECT_EQ(mc700.explain("!deviation"),
            R"(the instrument answers "T", which has no meaning in the profile)");
}

TEST(LintecMc700, TakesOnlyTextThatTheLineCanCarry) {
  FakeInstrument mc700 = fake_mc700();
  EXPECT_EQ(mc700.write("memory0", "N2"), mc700.words_at("M0", {'N', '2', ' ', ' ', ' '}));
  EXPECT_EQ(mc700.write("memory0", "argon1"), "out_of_range");
  EXPECT_EQ(mc700.write("memory0", "a\r\nb"), "bad_payload");
  EXPECT_EQ(mc700.write("memory0", "N₂"), "bad_payload");
  EXPECT_EQ(mc700.write("group", "-"), "bad_payload");
}

}  // namespace
}  // namespace multidrop::drivers
