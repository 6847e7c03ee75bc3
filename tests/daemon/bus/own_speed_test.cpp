#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "daemon/config/load.h"
#include "daemon/config/load_estimate.h"
#include "daemon/config/poll_rates.h"
#include "tests/support/virtual_bus.h"

namespace multidrop::bus {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

TEST(OwnSpeed, LetsAnMpcAndACmsShareAWireAtTheirFactorySettings) {
  test::VirtualBus bus(
      {"mpc: {model: azbil-mpc, address: 1, baud: 19200, poll: 0s, writable: all, settings_poll: off}",
       "cms: {model: azbil-cms, address: 2, poll: 0s, settings_poll: off}"},
      {});
  bus.start();
  EXPECT_EQ(test::summary(bus.set("mpc", "setpoint", "5")), "ok 5.00");
  const auto polls = bus.station("cms").stats().polls;
  bus.run_for(20s);
  for (const auto& [station, baud] : {std::pair{"mpc", 19200.0}, {"cms", 9600.0}}) {
    const sim::Exchange last = bus.exchanges(station).back();
    EXPECT_NEAR(to_seconds(last.request_end - last.start),
                11 * static_cast<double>(last.request.size()) / baud, 1e-6);
    EXPECT_EQ(bus.station(station).stats().timeouts, 0U);
  }
  EXPECT_EQ(bus.breaches(), "");
  const double predicted = 20 / to_seconds(config::estimate_load(bus.bus().config()).cycle);
  EXPECT_NEAR(static_cast<double>(bus.station("cms").stats().polls - polls), predicted, predicted / 10);
}

TEST(OwnSpeed, KeepsTwoSlowCharactersOfSilenceAroundAChange) {
  const std::string keys = "model: yokogawa-mvhk, protocol: pclink-sum, poll: 0s";
  test::VirtualBus bus(
      {"a: {address: 1, " + keys + "}", "b: {address: 2, baud: 1200, format: 7E1, " + keys + "}"});
  bus.run_for(10s);
  const auto& log = bus.line().log();
  int changes = 0;
  for (std::size_t i = 1; i < log.size(); ++i) {
    const bool is_change = log[i].address != log[i - 1].address;
    changes += is_change ? 1 : 0;
    EXPECT_NEAR(to_seconds(log[i].silence), is_change ? 2 * 10 / 1200.0 : 0, 1e-5) << i;
  }
  EXPECT_GT(changes, 20);
}

TEST(OwnSpeed, OfASlowStationCostsAFastPointNoMoreThanCheckPredicts) {
  test::VirtualBus bus({"fast: {model: shimaden-mr13, address: 1, baud: 19200, poll: 5s, settings_poll: off, "
                        "point_poll: {ch1_pv: 100ms, ch2_pv: 100ms, ch3_pv: 100ms}}",
                        "slow: {model: shimaden-mr13, address: 2, poll: 5s, settings_poll: off}"},
                       {});
  bus.run_for(20s);
  const auto polls = bus.station("fast").stats().polls;
  bus.run_for(100s);
  const double measured = static_cast<double>(bus.station("fast").stats().polls - polls) / 100;
  const config::BusConfig& config = bus.bus().config();
  const config::PointRate predicted =
      config::predict_rates(config, config::estimate_load(config)).front().front();
  EXPECT_EQ(predicted.name, "ch1_pv");
  EXPECT_GT(measured, 6.5);
  EXPECT_NEAR(predicted.per_second, measured, measured / 10);
}

config::LoadedConfig load_bus(const std::string& keys, const std::string& stations) {
  return config::parse_config("gateway: g\nbuses: {wire: {" + keys + ", stations: {" + stations + "}}}\n",
                              "a.yaml");
}

TEST(OwnSpeed, IsCheckedAgainstTheModelAndThePort) {
  const std::string mpc = "a: {model: azbil-mpc, address: 1, baud: 19200}, ";
  EXPECT_THAT(load_bus("port: /dev/x", mpc + "b: {model: azbil-cms, address: 2, baud: 19200}").errors,
              ElementsAre(HasSubstr(R"(station "b": baud: azbil-cms on cpl cannot use 19200)")));
  EXPECT_THAT(load_bus("port: /dev/x", mpc + "b: {model: azbil-cms, address: 2, format: 9X1}").errors,
              ElementsAre(HasSubstr("is not a format")));
  EXPECT_THAT(load_bus("port: /dev/x", "a: {model: azbil-mpc, address: 1, baud: fast}").errors,
              testing::SizeIs(1));
  EXPECT_THAT(load_bus("port: 'tcp://server:4001', baud: 9600", mpc).errors,
              ElementsAre(HasSubstr("a device server has one speed and format")));
  EXPECT_THAT(load_bus("port: 'tcp://server:4001'", mpc).errors, ElementsAre());
}

TEST(OwnSpeed, WarnsOfEachStationThatABroadcastCannotReach) {
  const auto loaded = load_bus("port: /dev/x, defaults: {model: yokogawa-mvhk, protocol: modbus-rtu}",
                               "a: {address: 1, baud: 4800}, b: {address: 2, format: 8N2, writable: all}, "
                               "every: {address: all, writable: all}");
  EXPECT_THAT(loaded.errors, ElementsAre());
  EXPECT_THAT(loaded.warnings,
              testing::UnorderedElementsAre(HasSubstr(R"(will not reach station "a" at 4800)"),
                                            HasSubstr(R"(may not reach station "b" at 9600 8N2)")));
}

TEST(OwnSpeed, WarnsOfAStationThatCouldTakeOtherSpeedsForACommand) {
  EXPECT_THAT(
      load_bus(
          "port: /dev/x",
          "a: {model: azbil-mpc, address: 1, baud: 19200, format: 8E1}, b: {model: lintec-mc700, address: 2}")
          .warnings,
      ElementsAre(testing::AllOf(HasSubstr(R"(station "b")"), HasSubstr("no checksum"))));
}

}  // namespace
}  // namespace multidrop::bus
