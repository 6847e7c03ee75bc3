#include <algorithm>

#include "tests/daemon/supervisor/gas_panel.h"

namespace multidrop::supervisor {
namespace {

class Groups : public ::testing::Test {
 protected:
  std::string write(std::vector<station::GroupCommand::Member> members) {
    return summary(bus_.execute(group_of(std::move(members))));
  }
  std::string mix() { return write({{"argon/setpoint", "5"}, {"oxygen/setpoint", "1"}}); }
  Words all_changes() {
    Words found = bus_.changes("argon");
    std::ranges::copy(bus_.changes("oxygen"), std::back_inserter(found));
    return found;
  }

  GasPanel bus_{{mpc("oxygen", 1, "poll: 0s"), mpc("argon", 2, "poll: 0s")}};
};

TEST_F(Groups, AreWrittenBackToBackInTheOrderGivenAndThenReadBack) {
  EXPECT_EQ(write({{"argon/setpoint", "5"}, {"oxygen/setpoint", "1"}, {"argon/mode", "control"}}),
            "ok: ok 5.00, ok 1.00, ok control");
  Words requests;
  for (const sim::Exchange& exchange : bus_.line().log()) {
    if (!requests.empty() || exchange.request.contains("WS,"))
      requests.push_back(exchange.request.substr(1, 2) + exchange.request.substr(6, 7));
  }
  requests.resize(3);
  EXPECT_EQ(requests, (Words{"02WS,1401", "01WS,1401", "02WS,1204"}));
  EXPECT_EQ(bus_.results("argon"), Words{});
  EXPECT_EQ(bus_.breaches(), "");
}

TEST_F(Groups, WithOneBadMemberSendNothing) {
  EXPECT_EQ(write({{"argon/setpoint", "5"}, {"oxygen/setpoint", "16"}}),
            "rejected: rejected other_member, rejected out_of_range");
  EXPECT_EQ(write({{"argon/setpoint", "5"}, {"neon/setpoint", "1"}, {"oxygen", "1"}}),
            "rejected: rejected other_member, rejected unknown_station, rejected unknown_point");
  bus_.instrument("oxygen").poke("2003", 1,
                                 bus_.now());  // The analog setpoint, which only a fresh read shows.
  EXPECT_EQ(mix(), "rejected: rejected other_member, rejected local_control");
  EXPECT_EQ(write({}), "rejected");
  EXPECT_EQ(write(std::vector<station::GroupCommand::Member>(65, {"argon/setpoint", "1"})), "rejected");
  bus_.run_for(30s);
  EXPECT_EQ(all_changes(), Words{});
}

TEST_F(Groups, StopAtTheFirstWriteThatIsRefusedOrUnanswered) {
  bus_.instrument("argon").refuse("1401");
  EXPECT_EQ(mix(), "failed: failed refused, rejected other_member");
  bus_.instrument("argon").restore("1401");
  bus_.spoil("WS,1401", {.drop_reply = true});
  EXPECT_EQ(mix(), "failed: ok 5.00, rejected other_member");
  bus_.run_for(30s);
  EXPECT_EQ(all_changes(), Words{"1401=500"});
}

TEST_F(Groups, ReadBackWhatWasWrittenBeforeAFailure) {
  bus_.instrument("oxygen").refuse("1401");
  EXPECT_EQ(mix(), "failed: ok 5.00, failed refused");
}

TEST_F(Groups, ReadAgainWhereAnEarlierMemberChangesWhatAWriteMeans) {
  bus_.instrument("argon").poke("2004", 1, bus_.now());  // Two presets.
  EXPECT_EQ(write({{"argon/preset", "1"}, {"argon/setpoint", "5"}}), "ok: ok 1, ok 5.00");
  EXPECT_EQ(all_changes(), (Words{"1205=1", "1402=500"}));
}

TEST_F(Groups, InOppositeOrdersDoNotWaitForEachOtherAndNoneIsSuperseded) {
  bus_.submit(group_of({{"oxygen/setpoint", "2"}, {"argon/setpoint", "2"}}));
  bus_.submit("argon", "setpoint", "3");
  EXPECT_EQ(mix(), "ok: ok 5.00, ok 1.00");
  EXPECT_EQ(all_changes(), (Words{"1401=200", "1401=300", "1401=500", "1401=200", "1401=100"}));
}

TEST_F(Groups, AreCarriedOutOnceForOneId) {
  const auto command = group_of({{"argon/setpoint", "5"}}, {.id = "mix"});
  bus_.submit(command);
  EXPECT_EQ(summary(bus_.execute(command)), "ok: ok 5.00");
  EXPECT_EQ(summary(bus_.execute(command)), "ok: ok 5.00");
  EXPECT_EQ(bus_.execute(group_of({{"argon/setpoint", "6"}}, {.id = "mix"})).error.reason, "id_reused");
  EXPECT_EQ(all_changes(), Words{"1401=500"});
}

TEST_F(Groups, GetOneResultAtWhicheverMomentAReloadComes) {
  for (Duration wait{}; wait < 900ms; wait += 30ms) {
    std::vector<station::GroupResult> results;
    auto command = group_of({{"argon/setpoint", "5"}, {"oxygen/setpoint", "1"}});
    command.done = [&](const station::GroupResult& result) { results.push_back(result); };
    bus_.submit(std::move(command));
    bus_.run_for(wait);
    bus_.reload();
    bus_.run_for(3s);
    ASSERT_EQ(results.size(), 1);
    EXPECT_EQ(results[0].status == station::Status::rejected, all_changes().empty());
  }
}

TEST(HeldUpGroups, GiveWayToOtherCommandsAndAreNotSentAfterThem) {
  const std::string model = "model: yokogawa-mvhk, protocol: modbus-rtu, writable: all";
  GasPanel bus{{"a: {address: 1, " + model + "}", "busy: {address: 2, " + model + "}"}};
  bus.instrument("busy").set_busy(5s, bus.now());
  bus.submit(group_of({{"a/alarm1_setpoint", "5"}, {"busy/alarm1_setpoint", "1"}}));
  const Instant start = bus.now();
  EXPECT_TRUE(bus.set("a", "alarm1_setpoint", "2").succeeded());
  EXPECT_LT(bus.now(), start + 1500ms);
  bus.run_for(20s);
  EXPECT_EQ(bus.changes("a"), Words{"D0101=20"});
  EXPECT_EQ(bus.changes("busy"), Words{});
}

TEST(LargeGroups, Of64MembersAreWrittenWholeOnAFullBus) {
  Words stations;
  std::vector<station::GroupCommand::Member> members;
  for (int address = 1; address <= 16; ++address) {
    stations.push_back(mpc(fmt::format("s{}", address), address, "poll: 0s"));
    for (const char* point : {"setpoint", "preset1", "preset2", "preset3"})
      members.push_back({fmt::format("s{}/{}", address, point), "2"});
  }
  GasPanel bus{stations};
  const station::GroupResult result = bus.execute(group_of(members, {.persist = false}));
  EXPECT_EQ(result.status, station::Status::ok) << summary(result);
}

}  // namespace
}  // namespace multidrop::supervisor
