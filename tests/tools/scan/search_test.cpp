#include "tools/scan/search.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include <map>

#include "daemon/config/load.h"
#include "drivers/profile/loader/library.h"
#include "simulator/line.h"
#include "tools/scan/found_config.h"

namespace multidrop::scan {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::UnorderedElementsAre;

/// Simulated instruments for a scan to find. They receive only what is sent at their speed and format.
class UnknownLine {
 public:
  explicit UnknownLine(int baud = 9600, std::string_view format = "8E1")
      : line({baud, Format::parse(format).value_or(Format{})}) {}

  sim::Instrument& add(std::string_view model, int address, const sim::InstrumentOptions& options = {}) {
    return *instruments_.emplace_back(&line.add(sim::make_instrument(model, address, options)));
  }

  /// One line per instrument, as in "azbil-mpc 1 cpl at 9600 8E1". Fails the test if one is changed.
  std::vector<std::string> scan(ScanOptions options = {}) {
    options.port.name = "/dev/unknown";
    Search search(std::move(options));
    while (search.pass() != nullptr) {
      Scanner scanner = search.begin_pass();
      durations[describe(*search.pass())] += run_pass(scanner, search.port().speed);
      if (!scanner.found().empty() && !first_find) first_find = now_ - start;
      search.end_pass(scanner);
    }
    for (const auto* instrument : instruments_) EXPECT_TRUE(instrument->changes().empty());
    if (!search.found().empty()) config = config_for(search.port(), search.found());

    std::vector<std::string> found;
    for (const FoundStation& station : search.found()) {
      found.push_back(
          fmt::format("{} {} {}", station.identity.model, station.address, describe(station.pass)));
    }
    return found;
  }

  config::BusConfig configured_bus() const {
    const auto loaded = config::parse_config("gateway: test\n" + config, "found.yaml");
    if (!loaded.config) throw std::invalid_argument(loaded.errors.front() + "\n" + config);
    return loaded.config->buses.at(0);
  }

  sim::Line line;
  std::string config;
  std::map<std::string, Duration> durations;  ///< Of each pass, over all its addresses.
  std::optional<Duration> first_find;
  static constexpr Instant start{1000h};

 private:
  Duration run_pass(Scanner& scanner, const LineSpeed& host) {
    const Instant began = now_;
    scanner.port_opened({now_});
    for (bus::Step step = scanner.advance({now_}); !scanner.finished(); step = scanner.advance({now_})) {
      if (!step.send.empty()) line.send(step.send, now_, [&](const LineSpeed& own) { return own == host; });
      now_ = std::min(step.wake, line.next_delivery());
      for (const sim::Delivery& delivery : line.take_deliveries(now_))
        scanner.receive(delivery.bytes, {now_});
    }
    return now_ - began;
  }

  std::vector<sim::Instrument*> instruments_;
  Instant now_ = start;
};

ScanOptions only(std::string_view protocol, int baud = 9600, std::string_view format = "8E1") {
  return {.hints = {.protocols = {drivers::find_protocol(protocol)},
                    .bauds = {baud},
                    .formats = {Format::parse(format).value_or(Format{})}}};
}

TEST(Search, TriesFactorySettingsFirst) {
  std::vector<std::string> first;
  for (const auto& pass : plan_passes({})) first.push_back(describe(pass));
  first.resize(5);
  EXPECT_THAT(first, UnorderedElementsAre("cpl at 9600 8E1", "cpl at 19200 8E1", "lintec at 9600 7N2",
                                          "shimaden at 1200 7E1", "pclink at 9600 8E1"));
}

TEST(Search, ProbesWithNothingButReads) {
  for (const drivers::Protocol* protocol : drivers::all_protocols()) {
    const drivers::Request probe = protocol->probe();
    EXPECT_EQ(probe.kind, drivers::Request::Kind::read);
    EXPECT_EQ(protocol->validate(probe), "");
    EXPECT_FALSE(protocol->make_codec({.number = 1}, {})->begin(probe).mirrored);
  }
}

TEST(Search, FindsEveryProtocolOnOneLineAndPrintsAConfigForThem) {
  UnknownLine unknown;
  unknown.add("azbil-mpc", 127);
  unknown.add("azbil-cms", 1);
  unknown.add("shimaden-mr13", 26);
  unknown.add("shimaden-mr13", 2, {.bcc = "xor", .control_code = "at-colon-cr"});
  unknown.add("lintec-mc700", 0);
  unknown.add("yokogawa-mvhk", 10);
  unknown.add("yokogawa-mvrk", 25, {.protocol = "pclink-sum"});
  unknown.add("yokogawa-mvhk", 19, {.protocol = "ladder"});
  unknown.add("yokogawa-mvtk", 99, {.protocol = "modbus-rtu"});
  EXPECT_THAT(
      unknown.scan(),
      UnorderedElementsAre("azbil-cms 1 cpl at 9600 8E1", "azbil-mpc 127 cpl at 9600 8E1",
                           "shimaden-mr13 26 shimaden at 9600 8E1",
                           "shimaden-mr13 2 shimaden at 9600 8E1, bcc xor, control_code at-colon-cr",
                           "lintec-mc700 0 lintec at 9600 8E1", "yokogawa-mvhk 10 pclink at 9600 8E1",
                           "yokogawa-mvrk 25 pclink-sum at 9600 8E1", "yokogawa-mvhk 19 ladder at 9600 8E1",
                           "yokogawa-mvtk 99 modbus-rtu at 9600 8E1"));
  const config::BusConfig bus = unknown.configured_bus();
  EXPECT_EQ(bus.stations.size(), 9U);
  EXPECT_EQ(bus.port.speed, unknown.line.speed());
  for (const auto& station : bus.stations) EXPECT_TRUE(!station.all_writable && station.writable.empty());
}

TEST(Search, FindsAnInstrumentFarFromItsFactorySettings) {
  UnknownLine unknown(2400, "7O1");
  unknown.add("yokogawa-mvhk", 3, {.protocol = "modbus-ascii"});
  EXPECT_THAT(unknown.scan({.hints = {.max_address = 3}}),
              ElementsAre("yokogawa-mvhk 3 modbus-ascii at 2400 7O1"));
  EXPECT_EQ(unknown.configured_bus().port.speed, unknown.line.speed());
}

TEST(Search, TakesUnderHalfAMinuteForAPassAt9600Baud) {
  for (const drivers::Protocol* protocol : drivers::all_protocols()) {
    if (protocol->traits().on_network) continue;
    UnknownLine empty;
    EXPECT_THAT(empty.scan({.hints = {.protocols = {protocol}, .bauds = {9600}}}), ElementsAre());
    for (const auto& [pass, duration] : empty.durations) EXPECT_LT(duration, 30s) << pass;
  }
  UnknownLine full;
  for (int address = 1; address <= 31; ++address) full.add("azbil-cms", address);
  EXPECT_EQ(full.scan(only("cpl")).size(), 31U);
  EXPECT_LT(full.durations.at("cpl at 9600 8E1"), 30s);
  EXPECT_TRUE(full.line.breaches().empty()) << full.line.breaches().front().text();
}

TEST(Search, FindsALowAddressAtFactorySpeedOnAnyProtocolInHalfAMinute) {
  for (const char* protocol : {"pclink", "pclink-sum", "ladder", "modbus-rtu"}) {
    UnknownLine unknown;
    unknown.add("yokogawa-mvhk", 10, {.protocol = protocol});
    EXPECT_EQ(unknown.scan({.extent = ScanOptions::Extent::first_find}).size(), 1U);
    EXPECT_LT(unknown.first_find, 30s) << protocol;
  }
}

TEST(Search, MakesAsManyPassesAsItsExtentAllows) {
  const auto passes_made = [](ScanOptions::Extent extent) {
    UnknownLine unknown;
    unknown.add("azbil-mpc", 1);
    unknown.add("azbil-mpc", 11);
    EXPECT_EQ(unknown.scan({.hints = {.max_address = 11}, .extent = extent}).size(), 2U);
    return unknown.durations.size();
  };
  EXPECT_EQ(passes_made(ScanOptions::Extent::first_find), 1U);
  EXPECT_EQ(passes_made(ScanOptions::Extent::one_speed), 7U) << "each protocol that works at 8E1";
  EXPECT_EQ(passes_made(ScanOptions::Extent::everything), plan_passes({}).size());
}

TEST(Search, GivesInstrumentsAtOtherSpeedsTheirOwnInTheConfig) {
  const LineSpeed fast{19200, {8, 'E', 1}};
  const LineSpeed slow{1200, {7, 'E', 1}};
  UnknownLine unknown;
  unknown.line.add(sim::make_instrument("azbil-mpc", 1, {}), fast);
  unknown.add("azbil-cms", 2);
  unknown.line.add(sim::make_instrument("shimaden-mr13", 3, {}), slow);
  unknown.scan({.hints = {.max_address = 3}, .extent = ScanOptions::Extent::everything});
  std::map<int, LineSpeed> speeds;
  const config::BusConfig bus = unknown.configured_bus();
  for (const auto& station : bus.stations) speeds[station.address.number] = station.speed;
  EXPECT_EQ(speeds, (std::map<int, LineSpeed>{{1, fast}, {2, unknown.line.speed()}, {3, slow}}))
      << unknown.config;
}

TEST(Search, ShowsTwoInstrumentsWithOneAddressAtDifferentSpeeds) {
  UnknownLine unknown;
  unknown.line.add(sim::make_instrument("azbil-mpc", 1, {}), LineSpeed{19200, {8, 'E', 1}});
  unknown.add("azbil-cms", 1);
  ScanOptions options = only("cpl");
  options.hints.bauds = {9600, 19200};
  options.hints.max_address = 2;
  options.extent = ScanOptions::Extent::everything;
  EXPECT_THAT(unknown.scan(options),
              testing::UnorderedElementsAre("azbil-cms 1 cpl at 9600 8E1", "azbil-mpc 1 cpl at 19200 8E1"));
  EXPECT_THAT(unknown.config, testing::HasSubstr("give it an address of its own"));
  EXPECT_EQ(unknown.configured_bus().stations.size(), 1);
}

TEST(Search, DetectsAnEchoAndPutsItInTheConfig) {
  UnknownLine unknown;
  unknown.line.faults.echo = true;
  unknown.add("yokogawa-mvhk", 4, {.protocol = "ladder"});
  EXPECT_THAT(unknown.scan({.hints = {.bauds = {9600}, .max_address = 5}}),
              ElementsAre("yokogawa-mvhk 4 ladder at 9600 8E1"));
  EXPECT_TRUE(unknown.configured_bus().port.echo);
}

TEST(Search, ProbesAgainAfterALateOrDamagedReply) {
  UnknownLine unknown;
  unknown.add("azbil-mpc", 5, {.latency = 400ms});
  unknown.add("azbil-mpc", 20);
  unknown.line.inject_once({.flip_bit = 70}, 1, "1400X");
  EXPECT_THAT(unknown.scan(only("cpl")),
              ElementsAre("azbil-mpc 5 cpl at 9600 8E1", "azbil-mpc 20 cpl at 9600 8E1"));
}

TEST(Search, FindsAnInstrumentThatTakesAnEarlierPassForTheStartOfItsCommand) {
  for (const auto& [model, protocol] : {std::pair{"yokogawa-mvhk", "ladder"}, {"lintec-mc700", "lintec"}}) {
    UnknownLine unknown;
    unknown.add(model, 1, {.protocol = protocol});
    unknown.line.fault_hook = [line_ended = false](std::string_view request,
                                                   sim::FaultInjection& injection) mutable {
      injection.drop_request = !std::exchange(line_ended, request.ends_with('\n'));
    };
    ScanOptions options = only(protocol);
    options.hints.min_address = 1;
    EXPECT_THAT(unknown.scan(options), ElementsAre(HasSubstr(fmt::format("{} 1 {}", model, protocol))));
  }
}

TEST(Search, EndsOnALineThatBabblesAndFindsNothingThere) {
  UnknownLine unknown;
  unknown.line.babble(UnknownLine::start, 2min);
  EXPECT_THAT(unknown.scan(only("modbus-rtu")), ElementsAre());
  EXPECT_LT(unknown.durations.at("modbus-rtu at 9600 8E1"), 2min);
}

TEST(Search, TellsAnMqvFromAnMpc) {
  UnknownLine unknown;
  unknown.add("azbil-mpc", 1);
  unknown.add("azbil-mqv", 2);
  unknown.add("azbil-mqv", 3).set("flow_unit", 1, {});
  EXPECT_THAT(unknown.scan(only("cpl")),
              ElementsAre("azbil-mpc 1 cpl at 9600 8E1", "azbil-mqv 2 cpl at 9600 8E1",
                          "azbil-mqv 3 cpl at 9600 8E1"));
  EXPECT_THAT(unknown.config, HasSubstr("mpc_1: {model: azbil-mpc, address: 1}\n"));
}

TEST(Search, NamesNoMpcUnlessItsUnitsAreKnownToBeMissing) {
  UnknownLine unknown;
  unknown.add("azbil-mqv", 1);
  unknown.add("azbil-mqv", 2).poke("1005", 2, {});
  unknown.add("azbil-mqv", 3).poke("1006", 0, {});
  unknown.line.fault_hook = [](std::string_view request, sim::FaultInjection& injection) {
    injection.drop_reply = request.substr(1, 2) == "01" && request.contains("1005W");
  };
  EXPECT_EQ(unknown.scan(only("cpl")).size(), 3U);
  EXPECT_THAT(unknown.config, HasSubstr("# device_1: "));
  EXPECT_THAT(unknown.config, HasSubstr("# device_2: "));
  EXPECT_THAT(unknown.config, HasSubstr("address: 3}  # or azbil-mqv: see its label\n"));
}

TEST(Search, NamesEveryBuiltInModelOrSaysThatItMayBeThatOne) {
  for (const std::string& model : drivers::built_in_models()) {
    if (!sim::has_own_model(model)) continue;
    const std::vector<std::string> protocols = load_built_in(model, "").value().protocols;
    for (const std::string& protocol : protocols) {
      if (protocol == "modbus-tcp") continue;
      const char* format = protocol == "modbus-ascii" ? "7E1" : "8E1";
      UnknownLine unknown(9600, format);
      unknown.add(model, 1, {.protocol = protocol});
      ScanOptions options = only(protocol, 9600, format);
      options.hints.max_address = 1;
      ASSERT_EQ(unknown.scan(options).size(), 1U) << model << " on " << protocol;
      EXPECT_THAT(unknown.config, AnyOf(HasSubstr("{model: " + model), HasSubstr("# or " + model)))
          << protocol;
    }
  }
}

TEST(Search, LeavesAnUnknownDeviceAsAComment) {
  UnknownLine unknown;
  unknown.add("yokogawa-mvhk", 1, {.protocol = "modbus-rtu"});
  unknown.add("yokogawa-mvhk", 2, {.protocol = "modbus-rtu"}).poke("D0004", 230, {});
  EXPECT_EQ(unknown.scan(only("modbus-rtu")).size(), 2U);
  EXPECT_THAT(unknown.config,
              HasSubstr("# device_2: {profile: YOURS.yaml, address: 2, protocol: modbus-rtu}"));
  EXPECT_EQ(unknown.configured_bus().stations.size(), 1U);
}

}  // namespace
}  // namespace multidrop::scan
