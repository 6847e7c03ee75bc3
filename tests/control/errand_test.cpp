#include "daemon/control/errand.h"

#include <gmock/gmock.h>

#include <boost/asio/io_context.hpp>

#include "daemon/control/messages.h"
#include "tests/support/families.h"
#include "tests/support/virtual_bus.h"

namespace multidrop::test {
namespace {

using ::testing::AllOf;
using ::testing::ContainsRegex;
using ::testing::EndsWith;
using ::testing::HasSubstr;
using ::testing::StartsWith;
using Words = std::vector<std::string>;

Errand reading(Words points = {}) { return {.verb = Errand::Verb::read, .words = std::move(points)}; }
Errand writing(Words words) { return {.verb = Errand::Verb::write, .words = std::move(words)}; }
Errand sending(std::string command) { return {.verb = Errand::Verb::send, .words = {std::move(command)}}; }

Errand at_register(std::string name, Errand errand, int count = 1) {
  errand.first_register = std::move(name);
  errand.count = count;
  return errand;
}

Errand with_consent(Errand errand) {
  errand.commissioning = true;
  return errand;
}

/// A daemon with the one station "it", and a tool whose errands and notes go through their messages.
class Workshop : public Plant {
 public:
  explicit Workshop(const std::string& keys) : bus({"it: {" + keys + "}"}) { keep_profile(); }
  explicit Workshop(const Family& family, const std::string& more = "")
      : bus({family.station("it", 1, more)}, family.bus()) {
    keep_profile();
  }

  /// What the user sees, with the ending on the last line.
  std::string run(Errand errand) {
    if (errand.station.empty()) errand.station = "it";
    std::string seen;
    bool over = false;
    const auto take = [&](const Note& given) {
      constexpr std::array endings{"done", "failed: ", "bad input: ", "not here"};
      const Note note = messages::decode_note(messages::encode(given)).value();
      EXPECT_FALSE(over) << "a note came after the end";
      if (!note.output.empty()) seen += note.output + "\n";
      over = note.ending.has_value();
      if (note.ending) seen += endings.at(static_cast<std::size_t>(*note.ending)) + note.error;
      return listening;
    };
    run_errand(loop_, *this, messages::decode_errand(messages::encode(errand)).value(), take);
    bus.run_until([&] {
      loop_.restart();
      loop_.poll();
      return over;
    });
    return seen;
  }

  std::size_t changes() { return bus.instrument("it").changes().size(); }

  VirtualBus bus;
  bool listening = true;

 private:
  /// A profile that has a holder is not loaded again, which is most of what these tests would cost.
  void keep_profile() const {
    static std::set<std::shared_ptr<const Profile>> kept;
    kept.insert(bus.station("it").settings().profile);
  }

  std::vector<const BusView*> buses() const override { return {&bus.bus()}; }
  const StationView* find(std::string_view name) const override {
    return name == "it" ? &bus.station("it") : nullptr;
  }
  bool submit(std::string_view /*name*/, Command command) override {
    bus.submit("it", std::move(command));
    return true;
  }

  EventLoop loop_;
};

/// Raw commands for a protocol: one that reads, one that writes 30 steps, and one that sets the address.
struct RawCommands {
  std::string read;
  std::string write;
  std::string readdress;
  std::string address_register;
};

RawCommands raw_commands_of(const Family& family) {
  if (family.name == "cpl") return {"RS,1401W,1", "WS,1401W,30", "WS,5029W,0,7", "2030"};
  if (family.name == "shimaden") return {"R03000", "W03000,001E"};
  if (family.name == "lintec") return {"SD", "SW 00030", "DW 07", "DR"};
  if (family.name == "ladder") return {"0101 0000 0001", "0101 0010 0030", "0211 0010 0007", "D0211"};
  if (family.name.starts_with("pclink")) {
    return {"WRDD0101,01", "WWRD0101,01,001E", "WRW02D0101,001E,D0211,0007", "D0211"};
  }
  return {"03 0064 0001", "06 0064 001E", "06 00D2 0007", "D0211"};
}

std::string setpoint_register_of(const Family& family) {
  return family.name == "lintec" ? "SD" : family.setpoint_register;
}

class ErrandOnEveryProtocol : public ::testing::TestWithParam<Family> {
 protected:
  const Family& family_ = GetParam();
  const RawCommands raw_ = raw_commands_of(family_);
  const std::string register_ = setpoint_register_of(family_);
};

INSTANTIATE_TEST_SUITE_P(All, ErrandOnEveryProtocol, ::testing::ValuesIn(all_families()),
                         ::testing::PrintToStringParamName());

TEST_P(ErrandOnEveryProtocol, ReadsAndWritesPointsRegistersAndCommands) {
  Workshop shop(family_, "writable: all");
  shop.bus.panel("it", family_.measured, 12.5);
  EXPECT_THAT(shop.run(reading()), AllOf(ContainsRegex(family_.measured + " +12\\.5"),
                                         ContainsRegex("alarms +none"), EndsWith("done")));

  EXPECT_THAT(shop.run(writing({family_.setpoint, "5.1"})), StartsWith(family_.setpoint + "  5.1"));
  EXPECT_DOUBLE_EQ(shop.bus.panel("it", family_.setpoint), 5.1);

  EXPECT_EQ(shop.run(at_register(register_, writing({"0x14"}))), "acknowledged; not read back\ndone");
  EXPECT_THAT(shop.run(at_register(register_, reading())),
              ContainsRegex("^" + register_ + " +20  0x0014\ndone"));

  EXPECT_THAT(shop.run(sending(raw_.write)), EndsWith("done"));
  EXPECT_DOUBLE_EQ(shop.bus.panel("it", family_.setpoint), 30.0 / family_.steps_per_unit);
  EXPECT_THAT(shop.run(sending(raw_.read)), ContainsRegex("^> .*\n< .*\n.*30.*\ndone"));
  EXPECT_EQ(shop.bus.breaches(), "");
}

TEST_P(ErrandOnEveryProtocol, ReadsEveryPointWithinTheManualsRules) {
  Workshop shop(family_);
  Errand everything = reading();
  everything.all_points = true;
  const auto seen = shop.run(everything);
  EXPECT_THAT(seen, AllOf(HasSubstr(family_.setpoint), EndsWith("done")));
  EXPECT_GT(std::ranges::count(seen, '\n'), 30);
  EXPECT_EQ(shop.changes(), 0U);
  EXPECT_EQ(shop.bus.breaches(), "");
}

TEST_P(ErrandOnEveryProtocol, NeverChangesAStationBeyondWhatItsConfigAllows) {
  for (const std::string& keys :
       {std::string{}, "writable: all, limits: {" + family_.setpoint + ": [4, 5]}"}) {
    Workshop shop(family_, keys);
    for (const Errand& errand :
         {writing({family_.setpoint, "3"}), at_register(register_, writing({"30"})), sending(raw_.write)}) {
      EXPECT_THAT(shop.run(with_consent(errand)), StartsWith("failed: rejected: ")) << keys;
    }
    EXPECT_THAT(shop.run(sending(raw_.read)), EndsWith("done"));
    EXPECT_EQ(shop.changes(), 0U);
  }
}

std::vector<Family> families_with_an_address_register() {
  auto families = all_families();
  std::erase_if(families, [](const Family& family) { return raw_commands_of(family).readdress.empty(); });
  return families;
}

class ErrandAboutAnAddress : public ErrandOnEveryProtocol {};

INSTANTIATE_TEST_SUITE_P(All, ErrandAboutAnAddress, ::testing::ValuesIn(families_with_an_address_register()),
                         ::testing::PrintToStringParamName());

TEST_P(ErrandAboutAnAddress, ChangesItOnlyWithConsent) {
  Workshop shop(family_, "writable: all");
  const auto refusal = AllOf(StartsWith("bad input: writing address"), HasSubstr("--commissioning"));
  EXPECT_THAT(shop.run(sending(raw_.readdress)), refusal);
  EXPECT_THAT(shop.run(at_register(raw_.address_register, writing({"7"}))), refusal);
  if (family_.name == "cpl") return;  // It takes none over the line, by its manual.

  EXPECT_THAT(shop.run(writing({"address", "7"})), refusal);
  EXPECT_EQ(shop.changes(), 0U);
  EXPECT_THAT(shop.run(with_consent(writing({"address", "7"}))),
              AllOf(HasSubstr("new setting"), EndsWith("done")));
  EXPECT_EQ(shop.bus.instrument("it").address(), 7);
}

TEST_P(ErrandOnEveryProtocol, IsNotFooledByAnEchoWhenTheInstrumentIsOff) {
  for (const Errand& errand :
       {sending(raw_.read), sending(raw_.write), at_register(register_, writing({"30"}))}) {
    Workshop shop(family_, "writable: all");
    shop.bus.line().faults.echo = true;
    shop.bus.instrument("it").switch_off(shop.bus.now());
    EXPECT_THAT(shop.run(errand), HasSubstr("failed: "));
  }
}

TEST(Errand, ExplainsARefusalWithItsCode) {
  Workshop shop("model: azbil-mpc, address: 10");
  EXPECT_THAT(shop.run(sending("RS,9W,1")),
              ContainsRegex("^> <STX>0A00.RS,9W,1<ETX>.*\n< <STX>0A00.46<ETX>.*\n"
                            "failed: .*no such address \\(end code 46\\)"));
  EXPECT_EQ(shop.run(at_register("9", reading())), "failed: no such address (end code 46)");
}

TEST(Errand, NamesEachRegisterAsItsManualDoes) {
  Workshop limits("model: yokogawa-mvhk, address: 1");
  limits.bus.instrument("it").poke("D0109", -125, limits.bus.now());
  EXPECT_THAT(limits.run(at_register("D0109", reading(), 2)),
              StartsWith("D0109    65411  0xFF83  (signed: -125)\nD0110 "));
  EXPECT_THAT(Workshop("model: shimaden-mr13, address: 1").run(at_register("0409", reading(), 2)),
              HasSubstr("\n040A "));
  EXPECT_THAT(Workshop("model: lintec-mc700, address: 1").run(at_register("ST.1", reading(), 2)),
              HasSubstr("\nST.2 "));
}

TEST(Errand, NeedsConsentWhereItCannotTellWhatAWriteDoes) {
  Workshop mpc("model: azbil-mpc, address: 1, writable: all");
  EXPECT_THAT(mpc.run(sending("WD07EE0007")), StartsWith("bad input: the command is not a known one"));
  EXPECT_THAT(mpc.run(with_consent(sending("WD07EE0007"))), HasSubstr("(end code"));

  Workshop meter("profile: meter.yaml, address: 1, writable: all");
  EXPECT_THAT(meter.run(at_register("210", writing({"7"}))),
              StartsWith("bad input: the profile does not list"));
  EXPECT_EQ(meter.changes(), 0U);
  EXPECT_THAT(meter.run(at_register("448", writing({"7", "8"}))), EndsWith("done"));
}

TEST(Errand, NamesWhatIsWrongWithItAndSendsNothing) {
  Workshop shop("model: azbil-mpc, address: 1, writable: all");
  Errand misnamed = reading();
  misnamed.station = "itt";
  const std::vector<std::pair<Errand, std::string>> rows{
      {misnamed, R"(no station "itt" (did you mean "it"?))"},
      {reading({"flow", "setpiont"}), R"((did you mean "setpoint"?))"},
      {reading({"reset_total"}), "write-only"},
      {writing({"setpoint"}), "one point and its value"},
      {at_register("D1", reading()), R"(cpl has no register "D1")"},
      {at_register("1001", reading(), 0), "1 to 16"},
      {at_register("1001", reading({"flow"})), "not both"},
      {at_register("1401", writing({})), "a value for each register"},
      {at_register("1401", writing({"5.1"})), R"("5.1" is not a value for a register)"},
      {at_register("1401", writing({"40000"})), "outside -32768 to 32767"},
      {sending(""), "give a command"},
      {sending("RS,1W,1\r\n"), "printable ASCII"}};
  for (const auto& [errand, words] : rows) {
    EXPECT_THAT(shop.run(errand), AllOf(StartsWith("bad input: "), HasSubstr(words)));
  }
  EXPECT_TRUE(shop.bus.line().log().empty());
}

TEST(Errand, FindsAStationByItsPlaceOnlyIfItMeansTheSameThere) {
  const std::string keys = "model: lintec-mc700, address: 1, writable: all";
  Workshop shop(keys + ", full_scale: 2, unit: L/min");
  const auto as_described = [&](const std::string& other_keys, Errand errand,
                                const char* port = "/dev/virtual") {
    errand.station = "another name";
    errand.where = whereabouts_of(errand, {.name = port}, Workshop(other_keys).bus.station("it").settings());
    return shop.run(errand);
  };
  EXPECT_THAT(as_described(keys, reading({"flow"})), EndsWith("L/min\ndone"));
  EXPECT_EQ(as_described(keys, reading(), "/dev/other"), "not here");
  EXPECT_THAT(as_described("model: lintec-mc700, address: 2", reading()),
              HasSubstr("no lintec station at address 2"));
  EXPECT_THAT(as_described(keys, writing({"setpoint", "1"})), HasSubstr("another scale or meaning"));
  EXPECT_THAT(as_described(keys + ", valve_type: normally-open", writing({"mode", "closed"})),
              HasSubstr("another scale or meaning"));
  EXPECT_EQ(shop.changes(), 0U);
  EXPECT_THAT(as_described(keys + ", full_scale: 2.0, unit: L/min", writing({"setpoint", "1"})),
              EndsWith("done"));
  EXPECT_EQ(shop.bus.panel("it", "setpoint"), 50);
}

TEST(Errand, LeavesThePollsTheirTurns) {
  Workshop shop("model: yokogawa-mvhk, address: 1, poll: 500ms");
  shop.bus.start();
  const Instant began = shop.bus.now();
  Errand everything = reading();
  everything.all_points = true;
  EXPECT_THAT(shop.run(everything), EndsWith("done"));
  EXPECT_GT(shop.bus.now() - began, 2s);
  EXPECT_GE(shop.bus.station("it").stats().polls, (shop.bus.now() - began) / 500ms - 1);
}

TEST(Errand, StopsWhenItsAskerHasGone) {
  Workshop shop("model: azbil-mpc, address: 1");
  shop.listening = false;
  EXPECT_EQ(shop.run(reading({"flow", "valve"})), "");
  EXPECT_EQ(shop.bus.published("it").results.size(), 1U);
}

TEST(Errand, IsNotCarriedOutOnceItsAskerMayHaveGivenUp) {
  Workshop shop("model: azbil-mpc, address: 1, writable: all");
  shop.bus.start();
  for (Errand errand : {writing({"setpoint", "1"}), sending("WS,1401W,1")}) {
    errand.expires = shop.bus.moment().wall - 1s;
    EXPECT_THAT(shop.run(errand), StartsWith("failed: expired"));
  }
  EXPECT_EQ(shop.changes(), 0U);
}

TEST(Errand, CountsTheStationsOnlineForHealth) {
  Workshop shop("model: azbil-mpc, address: 1");
  EXPECT_EQ(shop.run({}), "running, 0 of 1 stations online\ndone");
  shop.bus.start();
  EXPECT_EQ(shop.run({}), "running, 1 of 1 stations online\ndone");
}

TEST(ControlMessages, ThatAreMalformedOrOfAnotherVersionAreRefused) {
  const std::string sound = messages::encode(reading());
  const auto altered = [&](const std::string& from, const std::string& to) {
    return std::string{sound}.replace(sound.find(from), from.size(), to);
  };
  EXPECT_TRUE(messages::decode_errand(sound));
  for (const std::string& line :
       {std::string{}, std::string(messages::longest, '['), sound.substr(0, 40),
        altered(R"("verb":1)", R"("verb":9)"), altered(R"("words":[])", R"("words":3)"),
        altered(MULTIDROP_VERSION, "0.0.0")}) {
    EXPECT_FALSE(messages::decode_errand(line)) << line.substr(0, 200);
  }
}

}  // namespace
}  // namespace multidrop::test
