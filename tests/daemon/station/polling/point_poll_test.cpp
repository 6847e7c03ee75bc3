#include <fmt/core.h>
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <algorithm>

#include "daemon/config/load.h"
#include "daemon/config/poll_rates.h"
#include "tests/support/virtual_bus.h"

namespace multidrop::station {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

std::vector<std::string> lintec_stations(int count, const std::string& keys) {
  std::vector<std::string> stations;
  for (int address = 1; address <= count; ++address) {
    stations.push_back(
        fmt::format("s{0}: {{model: lintec-mc700, address: {0}, settings_poll: off, {1}}}", address, keys));
  }
  return stations;
}

/// When the requests that contain `text` began.
std::vector<Instant> times_of(test::VirtualBus& bus, const std::string& text) {
  std::vector<Instant> times;
  for (const sim::Exchange& exchange : bus.line().log()) {
    if (exchange.request.contains(text)) times.push_back(exchange.start);
  }
  return times;
}

double count_of(test::VirtualBus& bus, const std::string& text) {
  return static_cast<double>(times_of(bus, text).size());
}

Duration longest_pause(test::VirtualBus& bus, const std::string& text) {
  const std::vector<Instant> times = times_of(bus, text);
  Duration longest{};
  for (std::size_t i = 1; i < times.size(); ++i) longest = std::max(longest, times[i] - times[i - 1]);
  return longest;
}

void measure(test::VirtualBus& bus, Duration duration) {
  bus.run_for(15s);
  bus.line().clear_log();
  bus.run_for(duration);
  EXPECT_THAT(bus.breaches(), testing::Not(HasSubstr("short_gap")));
}

const Sample& sample_of(const Snapshot& state, const std::string& point) {
  return *std::ranges::find(state.samples, point, [](const Sample& sample) { return sample.point->name; });
}

TEST(PointPoll, ReadsEachPointAtItsOwnPeriod) {
  test::VirtualBus bus(
      lintec_stations(1, "poll: 2s, publish: always, point_poll: {flow: 100ms, total: 10s, alarms: 500ms}"),
      {});
  measure(bus, 60s);
  EXPECT_NEAR(count_of(bus, "OR"), 600, 1);
  EXPECT_NEAR(count_of(bus, "RA"), 120, 1);
  EXPECT_NEAR(count_of(bus, "SR"), 30, 1);
  EXPECT_NEAR(count_of(bus, "IR"), 6, 1);
  EXPECT_LT(longest_pause(bus, "OR"), 130ms);
  const auto missed_behind_first_poll = bus.station("s1").stats().missed_polls;
  EXPECT_NEAR(static_cast<double>(bus.published("s1").states.size()), 750, 6);
  bus.run_for(20s);
  EXPECT_EQ(bus.station("s1").stats().missed_polls, missed_behind_first_poll);
}

TEST(PointPoll, GivesAFlatOutPointTheWireThatTheOthersLeave) {
  test::VirtualBus plain(lintec_stations(4, "poll: 0s"), {});
  measure(plain, 60s);
  test::VirtualBus bus(lintec_stations(4, "poll: 2s, point_poll: {flow: 0s}"), {});
  measure(bus, 60s);
  EXPECT_GT(count_of(bus, "OR"), 4 * count_of(plain, "OR"));
  EXPECT_NEAR(bus.bus().stats().load, 1, 0.001);
  for (const std::string address : {"01,", "02,", "03,", "04,"}) {
    EXPECT_NEAR(count_of(bus, address + "OR"), count_of(bus, "OR") / 4, 2);
    EXPECT_LT(longest_pause(bus, address + "OR"), 350ms);
    for (const char* slow : {"SR", "VR", "ST", "IR", "RA"}) EXPECT_NEAR(count_of(bus, address + slow), 30, 1);
  }
}

TEST(PointPoll, KeepsAPeriodAmongFlatOutPointsAndStations) {
  auto stations = lintec_stations(8, "poll: 0s");
  stations.front() = lintec_stations(1, "poll: 0s, point_poll: {flow: 100ms}").front();
  test::VirtualBus bus(stations, {});
  measure(bus, 60s);
  EXPECT_NEAR(count_of(bus, "01,OR"), 600, 1);
  EXPECT_LT(longest_pause(bus, "01,OR"), 160ms);
  EXPECT_GT(count_of(bus, "01,SR"), 5);
  EXPECT_GT(count_of(bus, "08,SR"), 25);
}

TEST(PointPoll, LeavesNoPointOutOnAnOverloadedBus) {
  test::VirtualBus bus(lintec_stations(2, "poll: 5s, point_poll: {flow: 10ms, valve: 0s}"), {});
  measure(bus, 60s);
  EXPECT_EQ(bus.logged("more than the wire can carry"), 1);
  EXPECT_NEAR(count_of(bus, "01,OR"), count_of(bus, "02,OR"), 2);
  EXPECT_GT(count_of(bus, "01,VR"), 50);
  EXPECT_NEAR(count_of(bus, "01,SR"), 12, 1);
}

TEST(PointPoll, RunsAtTheRatesThatArePredicted) {
  for (const char* keys :
       {"poll: 0s", "poll: 2s, point_poll: {flow: 0s}", "poll: 0s, point_poll: {flow: 400ms}",
        "poll: 3s, point_poll: {flow: 200ms}", "poll: 3s, point_poll: {flow: 20ms}"}) {
    test::VirtualBus bus(lintec_stations(3, keys), {});
    measure(bus, 60s);
    const config::BusConfig& wire = bus.bus().config();
    const auto rates = config::predict_rates(wire, config::estimate_load(wire)).at(1);
    for (const auto& [point, request] :
         {std::pair{"flow", "02,OR"}, {"total", "02,IR"}, {"alarms", "02,RA"}}) {
      const double predicted = std::ranges::find(rates, point, &config::PointRate::name)->per_second;
      EXPECT_NEAR(count_of(bus, request) / 60, predicted, predicted / 10) << keys << ": " << point;
    }
  }
}

TEST(PointPoll, GivesSlowValuesTheirOwnTimes) {
  test::VirtualBus bus(
      {"a: {model: azbil-mpc, address: 1, poll: 200ms, publish: always, point_poll: {total: 10s}}"});
  measure(bus, 20s);
  bus.run_until([&] { return times_of(bus, "1603W").back() + 4s < bus.now(); });
  const Snapshot& state = bus.published("a").states.back();
  EXPECT_EQ(sample_of(state, "flow").time, std::nullopt);
  const WallTime read = bus.moment().wall - (bus.now() - times_of(bus, "1603W").back());
  for (const char* point : {"total", "lifetime_total"})
    EXPECT_NEAR(to_seconds(sample_of(state, point).time.value_or(state.time) - read), 0, 0.1) << point;
}

TEST(PointPoll, KeepsTheTotalTrueWhicheverPointIsSlow) {
  for (const std::string keys :
       {"model: azbil-mpc, point_poll: {total: 20s}", "model: azbil-mpc, point_poll: {flow: 20s}",
        "model: azbil-mpc, poll: 20s, point_poll: {lifetime_total: 1s}",
        "model: lintec-mc700, full_scale: 20, unit: L/min, poll: 200ms, point_poll: {flow: 20s}",
        "model: lintec-mc700, full_scale: 20, unit: L/min, poll: 20s, point_poll: {flow: 200ms}"}) {
    test::VirtualBus bus({"a: {address: 1, writable: all, take_control: true, " + keys + "}"}, {});
    bus.instrument("a").freeze(false, bus.now());
    bus.start();
    ASSERT_EQ(bus.set("a", "setpoint", "10").status, Status::ok);
    bus.run_for(40s);
    const double before = std::stod(bus.value("a", "lifetime_total"));
    bus.run_for(2min);
    EXPECT_NEAR(std::stod(bus.value("a", "lifetime_total")) - before, 20, 0.3) << keys;
    EXPECT_THAT(bus.published("a").events, ElementsAre("online")) << keys;
  }
}

TEST(PointPoll, DoesNotTakeOneOddCountForTwo) {
  test::VirtualBus bus({"a: {model: azbil-mpc, address: 1, poll: 100ms, point_poll: {total: 10s}}"});
  bus.panel("a", "total", 500);
  bus.run_for(25s);
  bus.panel("a", "total", 0);
  ASSERT_TRUE(bus.run_until([&] { return std::stod(bus.value("a", "total")) == 0; }));
  bus.panel("a", "total", 500);
  bus.run_for(30s);
  EXPECT_THAT(bus.published("a").events, ElementsAre("online"));
}

TEST(PointPoll, ReadsSlowValuesAgainWhenTheirScalingChanges) {
  test::VirtualBus bus({"a: {model: shimaden-mr13, address: 1, poll: 1h, point_poll: {ch1_pv: 200ms}}"},
                       {"baud: 9600", "format: 7E1"});
  bus.panel("a", "ch1_pv", 25);
  bus.panel("a", "ch1_setpoint", 120);
  bus.start();
  for (int change = 0; change < 6; ++change) {
    bus.panel("a", "ch1_rescale", change % 2);
    bus.run_for(2037ms);
  }
  std::set<std::string> shown;
  for (const Snapshot& state : bus.published("a").states)
    shown.insert(test::text_of(sample_of(state, "ch1_setpoint").reading));
  EXPECT_THAT(shown, ElementsAre("120", "120.0"));
}

TEST(PointPoll, NeverShowsAValueThatWasReadWhileItsFlagSpoiledIt) {
  test::VirtualBus bus({"a: {profile: guarded.yaml, address: 1, poll: 100ms, point_poll: {level: 10s}}"});
  const auto poke = [&](int spoiled, int level) {
    bus.instrument("a").poke("D0401", spoiled, bus.now());
    bus.instrument("a").poke("D0441", level, bus.now());
  };
  poke(0, 5);
  bus.run_for(3050ms);
  poke(1, 9999);
  bus.run_for(12s);
  EXPECT_EQ(bus.value("a", "level"), "null sensor_fault");
  poke(0, 6);
  bus.run_for(300ms);
  std::vector<std::string> shown;
  for (const Snapshot& state : bus.published("a").states)
    shown.push_back(test::text_of(sample_of(state, "level").reading));
  EXPECT_THAT(shown, ElementsAre("5", "null sensor_fault", "6"));
}

TEST(PointPoll, ShowsWhatAWriteDidToSlowPointsAtOnce) {
  test::VirtualBus bus(
      lintec_stations(1, "poll: 1h, point_poll: {flow: 0s}, writable: all, take_control: true"), {});
  bus.start();
  ASSERT_EQ(bus.set("s1", "preset1", "30").status, Status::ok);
  ASSERT_EQ(bus.set("s1", "setpoint", "10").status, Status::ok);
  bus.set("s1", "preset", "1");
  bus.run_for(1s);
  EXPECT_EQ(bus.value("s1", "setpoint"), "30.00");
  EXPECT_THAT(bus.published("s1").events, ElementsAre("online"));
}

TEST(PointPoll, ReadsEveryPointAfterAStallOrAnAbsence) {
  test::VirtualBus bus(lintec_stations(1, "poll: 1h, point_poll: {flow: 100ms}"), {});
  measure(bus, 1s);
  bus.stall(10s);
  bus.run_for(3s);
  EXPECT_GE(count_of(bus, "SR"), 1);
  bus.instrument("s1").switch_off(bus.now());
  bus.run_for(20s);
  EXPECT_EQ(bus.value("s1", "setpoint"), "null offline");
  bus.instrument("s1").switch_on(bus.now());
  bus.run_for(10s);
  EXPECT_EQ(bus.value("s1", "setpoint"), "0.00");
}

TEST(PointPoll, LosesOnlyTheSlowPointWhoseRegisterIsRefused) {
  test::VirtualBus bus({"a: {profile: meter.yaml, address: 1, poll: 5s, point_poll: {first: 100ms}}"});
  measure(bus, 10s);
  EXPECT_EQ(bus.value("a", "second"), "0");
  EXPECT_EQ(bus.value("a", "missing"), "null not_available");
  EXPECT_NEAR(count_of(bus, std::string("\3\1\xC0\0\1", 5)), 100, 1);
}

config::LoadedConfig load(const std::string& defaults, const std::string& stations) {
  return config::parse_config(
      "gateway: g\nbuses: {wire: {port: /dev/x, baud: 9600, format: 8E1, defaults: {" + defaults +
          "}, stations: {" + stations + "}}}\n",
      "tests/support/virtual.yaml");
}

TEST(PointPollKey, NamesWhatIsWrong) {
  const auto mpc = [](const std::string& keys) {
    return load("", "a: {model: azbil-mpc, address: 1, " + keys + "}");
  };
  EXPECT_THAT(mpc("point_poll: {flwo: 1s}").errors, ElementsAre(HasSubstr(R"(did you mean "flow")")));
  EXPECT_THAT(mpc("point_poll: {reset_total: 1s}").errors, ElementsAre(HasSubstr("cannot be read")));
  EXPECT_THAT(mpc("point_poll: {flow: 1000h}").errors, ElementsAre(HasSubstr("at most")));
  EXPECT_EQ(mpc("point_poll: {flow: 5}").errors.size(), 1U);
  EXPECT_EQ(mpc("point_poll: 1s").errors.size(), 1U);
  EXPECT_THAT(mpc("point_poll: {preset1: 1s}").warnings, ElementsAre(HasSubstr("no effect")));
  EXPECT_THAT(mpc("points: [lifetime_total], point_poll: {total: 5s}").warnings, ElementsAre());
  EXPECT_THAT(load("", "a: {profile: meter.yaml, address: 1, point_poll: {alarms: 1s}}").errors,
              ElementsAre(HasSubstr("has no alarms")));
}

TEST(PointPollKey, JoinsAStationsOwnPeriodsWithTheDefaultsThatApply) {
  const config::LoadedConfig loaded = load(
      "point_poll: {flow: 500ms, total: 10s, first: 2s}",
      "a: {model: azbil-mpc, address: 1, point_poll: {total: 5s}}, b: {profile: meter.yaml, address: 2}");
  ASSERT_THAT(loaded.errors, ElementsAre());
  const config::StationConfig& mpc = loaded.config->buses.at(0).stations.at(0);
  EXPECT_EQ(config::period_of(mpc, mpc.profile->find("flow")->id), 500ms);
  EXPECT_EQ(config::period_of(mpc, mpc.profile->find("total")->id), 5s);
  EXPECT_EQ(config::period_of(mpc, mpc.profile->find("setpoint")->id), 500ms) << "it shares the flow's frame";
}

}  // namespace
}  // namespace multidrop::station
