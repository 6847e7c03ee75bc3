#include "tools/doctor/bus_examination.h"

#include <fmt/core.h>
#include <gmock/gmock.h>

#include "drivers/profile/loader/library.h"
#include "tests/support/families.h"
#include "tests/support/virtual_bus.h"
#include "tests/tools/doctor/finding_lines.h"
#include "tools/doctor/links/direct_link.h"

namespace multidrop::doctor {
namespace {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

const Lines usual_speed{"baud: 9600", "format: 8E1"};
/// An MPC is told from an MQV by its refusal of this read.
const std::string mqv_check = "forbidden_register: end code 46 in <STX>0100XRS,1005W,1<ETX>97<CR><LF>\n";
const std::string modbus_oven = "oven: {model: yokogawa-mvhk, protocol: modbus-rtu, address: 1}";

/// A profile that is still referenced is not loaded again. Loading would take most of these tests' time.
void keep_built_in_profiles() {
  static std::vector<std::optional<scan::Model>> kept;
  if (!kept.empty()) return;
  for (const std::string& model : drivers::built_in_models()) {
    const auto usual = kept.emplace_back(scan::load_built_in(model, {}));
    for (const std::string& protocol : usual.value_or(scan::Model{}).protocols)
      kept.push_back(scan::load_built_in(model, protocol));
  }
}

/// Each warning and problem, as "oven problem no_reply: text; advice".
Lines faults_by_name(const std::vector<Section>& sections) {
  Lines lines;
  for (const Section& section : sections) {
    for (const std::string& fault : faults_in(section.findings)) lines.push_back(section.name + " " + fault);
  }
  return lines;
}

/// Simulated instruments on virtual time. They receive only what is sent at their speed, data bits and
/// parity.
class VirtualWire : public Wire {
 public:
  explicit VirtualWire(const Lines& stations, const Lines& bus_keys = usual_speed)
      : plant(stations, bus_keys) {
    keep_built_in_profiles();
  }

  /// Fails the test if an instrument changes.
  Lines examine(const config::BusConfig& bus) {
    DirectLink link(*this, bus.port);
    Lines lines = faults_by_name(examine_bus(bus, {link, this}, {}, {}));
    for (const config::StationConfig& station : plant.bus().config().stations)
      EXPECT_THAT(plant.instrument(station.name).changes(), IsEmpty());
    return lines;
  }
  Lines examine() { return examine(plant.bus().config()); }
  /// With a config that differs from the instruments.
  Lines examine(const Lines& stations, const Lines& bus_keys = usual_speed) {
    return examine(test::VirtualBus(stations, bus_keys).bus().config());
  }

  Instant now() const override { return now_; }
  void wait(Duration duration) { now_ += duration; }

  test::VirtualBus plant;  ///< Only for its config and instruments. Its gateway never runs.
  /// Whether the driver reports a parity or framing error for a received byte.
  std::function<bool()> marks_next_byte = [] { return false; };

 private:
  void run(const config::PortConfig& port, bus::BusMaster& master,
           const std::function<bool()>& done) override {
    sim::Line& line = plant.line();
    master.port_opened({now_});
    for (bus::Step step = master.advance({now_}); !done(); step = master.advance({now_})) {
      const auto understands = [host = step.speed.value_or(port.speed)](const LineSpeed& own) {
        return host.baud == own.baud && host.format.data_bits == own.format.data_bits &&
               host.format.parity == own.format.parity;
      };
      if (!step.send.empty()) line.send(step.send, now_, understands);
      now_ = std::min({step.wake, line.next_delivery(), now_ + 100ms});
      for (const sim::Delivery& delivery : line.take_deliveries(now_)) deliver(delivery.bytes, master);
    }
  }

  void deliver(std::string_view bytes, bus::BusMaster& master) const {
    for (const char& byte : bytes) {
      if (marks_next_byte()) {
        master.receive_marked({&byte, 1}, {now_});
      } else {
        master.receive({&byte, 1}, {now_});
      }
    }
  }

  Instant now_ = plant.now();
};

TEST(Doctor, FindsNothingWrongWithAnyBuiltInModel) {
  for (const std::string& model : drivers::built_in_models()) {
    if (!sim::has_own_model(model)) continue;
    const bool needs_decimals = model == "yokogawa-mvrk" || model == "yokogawa-mvtk";
    const char* format = model == "lintec-mc700" ? "format: 7N2" : "format: 8E1";
    VirtualWire wire(
        {fmt::format("it: {{model: {}, address: 1{}}}", model, needs_decimals ? ", decimals: 1" : "")},
        {"baud: 9600", format});
    EXPECT_THAT(wire.examine(), IsEmpty()) << model;
    EXPECT_EQ(wire.plant.breaches(), model == "azbil-mpc" ? mqv_check : "") << model;
  }
}

TEST(Doctor, ExaminesEachStationAtItsOwnSpeedAndFindsOneThatLacksIt) {
  const std::string meter = "meter: {model: azbil-cms, address: 2}";
  VirtualWire wire(
      {"zones: {model: shimaden-mr13, address: 1, baud: 19200, format: 7E1, points: [ch1_pv, ch2_pv, "
       "ch3_pv]}",
       meter});
  EXPECT_THAT(wire.examine(), IsEmpty());
  EXPECT_THAT(
      wire.examine(Lines{"zones: {model: shimaden-mr13, address: 1, baud: 4800, format: 7E1}", meter}),
      testing::Contains(testing::HasSubstr(R"("baud: 19200")")));
}

/// Stands for a daemon on a full bus: each read costs every station a poll.
class BusyDaemon : public DirectLink {
 public:
  BusyDaemon(VirtualWire& wire, const station::ExchangeStats& stats)
      : DirectLink(wire, wire.plant.bus().config().port), bus_(wire.plant.bus().config()), stats_(stats) {}

  Lines examine() { return faults_by_name(examine_bus(bus_, {*this}, {}, {})); }

 private:
  ReadResult read(const config::StationConfig& station, drivers::Span registers, Wait wait) override {
    ++stats_.missed_polls;
    return DirectLink::read(station, registers, wait);
  }
  std::optional<control::DaemonStatus> daemon_status(const config::StationConfig& station) override {
    return control::DaemonStatus{.keys = control::keys_of(bus_.port, station), .stats = stats_};
  }

  const config::BusConfig& bus_;
  station::ExchangeStats stats_;
};

TEST(Doctor, ReportsTheDaemonsMissedPollsAndRetriesButNoneOfItsOwnMaking) {
  VirtualWire wire({"first: {model: azbil-mpc, address: 1}", "second: {model: azbil-mpc, address: 2}"});
  station::ExchangeStats stats;
  stats.polls = stats.exchanges = 100;
  EXPECT_THAT(BusyDaemon(wire, stats).examine(), IsEmpty());

  stats.missed_polls = 7;
  stats.retries = 9;
  EXPECT_THAT(BusyDaemon(wire, stats).examine(),
              AllOf(Contains(StartsWith(
                        "second warning missed_polls: the daemon has made 100 polls of it, and missed 7;")),
                    Contains(StartsWith("second warning lost_replies: 9 of the daemon's 100 exchanges"))));
}

class DoctorOnEachProtocol : public ::testing::TestWithParam<test::Family> {
 protected:
  Lines station(int address = 1) const { return {GetParam().station("it", address, "writable: all")}; }

  VirtualWire wire{station(), GetParam().bus()};
};

INSTANTIATE_TEST_SUITE_P(, DoctorOnEachProtocol, ::testing::ValuesIn(test::all_families()),
                         ::testing::PrintToStringParamName());

TEST_P(DoctorOnEachProtocol, PassesASoundLineWhoseDriverAddsAByteAtEachEnd) {
  wire.plant.line().faults.stray_before = wire.plant.line().faults.stray_after = 1;
  EXPECT_THAT(wire.examine(), IsEmpty());
  EXPECT_EQ(wire.plant.breaches(), GetParam().name == "cpl" ? mqv_check : "");
}

TEST_P(DoctorOnEachProtocol, NamesTheEcho) {
  wire.plant.line().faults.echo = true;
  EXPECT_THAT(wire.examine(), ElementsAre(StartsWith("wire problem echo:")));
  EXPECT_THAT(wire.examine(station(), GetParam().bus("echo: true")), IsEmpty());
}

TEST_P(DoctorOnEachProtocol, FindsTheRightSpeedFormatAndAddress) {
  const std::string& format = GetParam().format;
  EXPECT_THAT(wire.examine(station(), {"baud: 4800", "format: " + format}),
              ElementsAre(HasSubstr(R"(answers with "baud: 9600";)")));
  const std::string other_parity = format.substr(0, 1) + (format[1] == 'N' ? "E1" : "N2");
  EXPECT_THAT(wire.examine(station(), {"baud: 9600", "format: " + other_parity}),
              ElementsAre(HasSubstr(R"(answers with "format: )" + format.substr(0, 2))));
  EXPECT_THAT(wire.examine(station(7), GetParam().bus()), ElementsAre(HasSubstr(R"(set "address: 1")")));
}

TEST_P(DoctorOnEachProtocol, WritesNothingOnALineWithEveryFault) {
  sim::Faults& faults = wire.plant.line().faults;
  faults.flip = faults.cut = faults.late = faults.drop_request = faults.drop_reply = faults.unsolicited =
      faults.babble = 0.08;
  EXPECT_THAT(wire.examine(), Contains(HasSubstr("_replies:")));
}

TEST_P(DoctorOnEachProtocol, SuspectsTwoInstrumentsAtOneAddressIfEachReplyComesTwice) {
  wire.plant.line().faults.unsolicited = 1;
  EXPECT_THAT(wire.examine(),
              Contains(AllOf(StartsWith("wire problem stray_bytes:"), HasSubstr("may be wrong"),
                             HasSubstr("two instruments at one address"))));
}

TEST_P(DoctorOnEachProtocol, SuspectsTheParityIfTheDriverMarksCharacters) {
  wire.marks_next_byte = [count = 0]() mutable { return ++count % 101 == 0; };
  EXPECT_THAT(wire.examine(),
              Contains(AllOf(StartsWith("it problem damaged_replies:"), HasSubstr("a wrong parity"))));
}

TEST(Doctor, SuspectsTheParityIfEveryReplyHasAMarkedCharacter) {
  VirtualWire wire({modbus_oven});
  wire.marks_next_byte = [count = 0]() mutable { return ++count % 3 == 0; };
  EXPECT_THAT(wire.examine(), ElementsAre(AllOf(StartsWith("oven problem damaged_replies: its replies are"),
                                                HasSubstr("a wrong parity"))));
}

TEST(Doctor, LeavesRepliesThatAreMarkedAsAWholeToTheirChecksum) {
  VirtualWire wire({modbus_oven});
  wire.marks_next_byte = [] { return true; };
  EXPECT_THAT(wire.examine(), IsEmpty());
}

TEST(Doctor, NeverTakesANeighbourForASilentStation) {
  VirtualWire wire({"argon: {model: azbil-mpc, address: 1}", "oxygen: {model: azbil-mpc, address: 2}"});
  wire.plant.instrument("oxygen").switch_off(wire.now());
  const Instant start = wire.now();
  EXPECT_THAT(wire.examine(), ElementsAre(StartsWith("oxygen problem no_reply:")));
  EXPECT_LT(wire.now() - start, 55s);
}

TEST(Doctor, FindsEveryStationOfABusThatHasTheWrongSpeed) {
  Lines stations;
  for (int address = 1; address <= 8; ++address)
    stations.push_back(fmt::format("s{0}: {{model: azbil-mpc, address: {0}}}", address));
  const Lines found = VirtualWire(stations).examine(stations, {"baud: 2400", "format: 8E1"});
  EXPECT_THAT(found, AllOf(::testing::SizeIs(8), ::testing::Each(HasSubstr(R"("baud: 9600")"))));
}

TEST(Doctor, NarrowsASilentFrameDownToItsPoint) {
  VirtualWire wire({"argon: {model: azbil-mpc, address: 1}"});
  wire.plant.instrument("argon").silence("1207");
  EXPECT_THAT(wire.examine(), ElementsAre(StartsWith("argon problem unanswered: flow: ")));
}

TEST(Doctor, WaitsForAnInstrumentThatIsBusyOrAsleep) {
  VirtualWire wire({modbus_oven});
  wire.plant.instrument("oven").set_busy(900ms, wire.now());
  EXPECT_THAT(wire.examine(), IsEmpty());
  wire.plant.instrument("oven").faults.sleep_after = 5s;
  wire.wait(1min);
  EXPECT_THAT(wire.examine(), IsEmpty());
}

TEST(Doctor, NamesABrokenSensor) {
  VirtualWire wire({modbus_oven});
  wire.plant.panel("oven", "burnout", 1);
  EXPECT_THAT(wire.examine(), Contains(StartsWith("oven problem sensor: pv")));
}

TEST(Doctor, NamesAGatewayThatAnswersInTheStationsPlace) {
  VirtualWire wire({modbus_oven});
  wire.plant.instrument("oven").refuse("all", 0x0B);
  EXPECT_THAT(wire.examine(), ElementsAre(StartsWith("oven problem unreachable:")));
}

TEST(Doctor, BlamesLocalControlOnlyIfAWriteWouldBeRejected) {
  const auto oven = [](const char* keys) {
    return Lines{fmt::format("oven: {{model: shimaden-mr13, address: 1{}}}", keys)};
  };
  VirtualWire wire(oven(""));
  EXPECT_THAT(wire.examine(), IsEmpty());
  EXPECT_THAT(wire.examine(oven(", writable: [ch1_setpoint], take_control: true")), IsEmpty());
  EXPECT_THAT(wire.examine(oven(", writable: [ch1_setpoint]")),
              ElementsAre(AllOf(StartsWith("oven problem local_control:"), HasSubstr("take_control: true"))));
}

TEST(Doctor, TellsAnMqvFromTheMpcThatTheConfigNames) {
  VirtualWire wire({"it: {model: azbil-mqv, address: 1}"});
  EXPECT_THAT(wire.examine(Lines{"it: {model: azbil-mpc, address: 1}"}),
              ElementsAre(HasSubstr(R"(set "model: azbil-mqv")")));
}

TEST(Doctor, DoesNotPassAModelWhoseTellingRegisterIsSilent) {
  VirtualWire wire({"it: {model: azbil-mqv, address: 1}"});
  wire.plant.instrument("it").silence("1005");
  EXPECT_THAT(wire.examine(Lines{"it: {model: azbil-mpc, address: 1}"}),
              Contains(StartsWith("it warning unknown_model:")));
}

TEST(Doctor, ReadsNoRegisterOfTheConfigsModelFromAnother) {
  VirtualWire wire({"it: {model: azbil-cms, address: 1}"});
  EXPECT_THAT(wire.examine(Lines{"it: {model: azbil-mpc, address: 1, gap: 50ms}"}),
              ElementsAre(StartsWith("it problem wrong_model:")));
  EXPECT_EQ(wire.plant.breaches(), "");
}

}  // namespace
}  // namespace multidrop::doctor
