#include "tests/daemon/outlets/mqtt/outbox_fixture.h"

namespace multidrop::mqtt {
namespace {

Strings numbers(std::size_t count) {
  Strings strings;
  while (strings.size() < count) strings.push_back(std::to_string(strings.size()));
  return strings;
}

using Sending = OutboxFixture;

TEST_F(Sending, SpoolsNothingWhileTheBrokerIsHealthyAtEitherQos) {
  mqtt_state.spool.on_work = [] { ADD_FAILURE() << "the spool was used"; };
  for (const int qos : {0, 1}) {
    mqtt.qos = qos;
    go_online();
    for (const auto& payload : numbers(2000)) {
      state(payload);
      wait(20ms);
      acknowledge();
    }
    EXPECT_EQ(broker.payloads("p/argon/state"), numbers(2000));
    EXPECT_EQ(broker.published.back().qos, qos);
  }
}

TEST_F(Sending, SendsMessagesFromBeforeAQuickFirstConnectionAsLive) {
  start();
  state("early");
  event("early");
  wait(100ms);
  connect();
  settle();
  EXPECT_EQ(broker.payloads("p/argon/state"), Strings{"early"});
  EXPECT_EQ(broker.payloads("p/argon/event"), Strings{"early"});
  EXPECT_EQ(broker.payloads("p/argon/history"), Strings{});
}

TEST_F(Sending, KeepsSixteenInFlightAndPutsResultsFirst) {
  go_online();
  for (const auto& payload : numbers(100)) state(payload);
  wait();
  EXPECT_EQ(broker.published.size(), 16);
  outbox().add_result("argon", "ok");
  acknowledge();
  wait();
  // Some turns go to the lower priorities, but never more than two in a row.
  EXPECT_LE(std::ranges::find(broker.published, "ok", &Message::payload) - broker.published.begin(), 18);
}

TEST_F(Sending, KeepsAFloodOfResultsFromStarvingTheRestOrFillingMemory) {
  go_online();
  for (int result = 0; result < 10'000; ++result) outbox().add_result("argon", std::string(1000, 'r'));
  state("live");
  outbox().retained().mark_dirty("argon", RetainedTopics::alarms);
  wait();
  EXPECT_EQ(broker.payloads("p/argon/state").size(), 1);
  EXPECT_EQ(broker.payloads("p/argon/alarms").size(), 1);
  settle();
  EXPECT_LT(broker.payloads("p/argon/result").size() * 1000, Outbox::max_result_bytes);
  EXPECT_EQ(log.count("dropping the oldest results"), 1);
}

TEST_F(Sending, ProbesOnlyToKeepAliveOrToConfirmAState) {
  mqtt.qos = 0;
  go_online();
  for (int second = 0; second < 1350; ++second) {
    if (second % 10 == 0) outbox().add_stats("{}");
    wait(1s);
    acknowledge();
  }
  EXPECT_LE(broker.probes, 100);
  EXPECT_GE(broker.probes, 1350 / 15);
  broker.probes = 0;
  state("alone");
  wait(1s);
  EXPECT_EQ(broker.probes, 1);
}

TEST_F(Sending, SendsAStateAtOnceAfterAPauseAndGathersAStreamIntoBatches) {
  mqtt.qos = 0;
  go_online();
  wait(100ms);
  state("alone");
  EXPECT_LE(outbox().deadline(), now);
  broker = {};
  for (const auto& payload : numbers(100)) {
    state(payload);
    ASSERT_LE(outbox().deadline(), now + Outbox::batch_interval);
    if (outbox().deadline() <= now) outbox().send_pending(now);
    now += 1ms;
  }
  wait(Outbox::batch_interval);
  EXPECT_EQ(broker.payloads("p/argon/state").size(), 101);
  EXPECT_EQ(broker.batches, 6);
  EXPECT_EQ(broker.probes, 0);
}

TEST_F(Sending, PublishesOfflineAfterWaitingResultsAndStates) {
  go_online();
  state("last");
  outbox().add_result("argon", "ok");
  outbox().begin_shutdown();
  wait();
  ASSERT_EQ(broker.published.size(), 3);
  EXPECT_EQ(broker.published.back().payload, "offline");
  EXPECT_FALSE(outbox().offline_acknowledged());
  acknowledge();
  EXPECT_TRUE(outbox().offline_acknowledged());
  EXPECT_EQ(spooled(), 0);
}

using Outage = OutboxFixture;

TEST_F(Outage, ReplaysWhatWasInFlightQueuedAndLaterInOrderAtEitherQos) {
  for (const int qos : {0, 1}) {
    mqtt.qos = qos;
    go_online();
    state("received");
    wait(1s);
    acknowledge();
    for (const auto& payload : numbers(1000)) {
      state(payload);
      event(payload);
      wait();
      if (payload == "600") outbox().on_disconnected();
    }
    broker = {};
    connect();
    settle();
    EXPECT_EQ(broker.payloads("p/argon/history"), numbers(1000));
    EXPECT_EQ(broker.payloads("p/argon/event"), numbers(1000));
    EXPECT_EQ(broker.published.back().qos, 1);
    EXPECT_FALSE(broker.published.back().retained);
    EXPECT_EQ(spooled(), 0);
  }
}

TEST_F(Outage, SendsUnacknowledgedResultsAndHistoryAgain) {
  go_online();
  outbox().add_result("argon", "first");
  outbox().add_result("argon", "second");
  state("old");
  for (int outage = 0; outage < 3; ++outage) {
    wait();
    outbox().on_disconnected();
    broker = {};
    connect();
  }
  EXPECT_EQ(spooled(), 1);
  settle();
  EXPECT_EQ(broker.payloads("p/argon/result"), (Strings{"first", "second"}));
  EXPECT_EQ(broker.payloads("p/argon/history"), Strings{"old"});
}

TEST_F(Outage, SendsALiveStateAtOnceDuringReplayAndALiveEventInOrder) {
  start();
  outbox().on_disconnected();
  for (const auto& payload : numbers(500)) state(payload);
  for (const auto& payload : numbers(50)) event(payload);
  connect();
  wait();
  event("50");
  while (broker.payloads("p/argon/history").empty()) {
    acknowledge();
    wait();
  }
  EXPECT_EQ(broker.payloads("p/argon/event"), numbers(51));
  acknowledge();
  wait();
  state("live");
  wait();
  EXPECT_EQ(broker.published.back().payload, "live");
}

TEST_F(Outage, SpoolsForABrokerThatNeverReadsAndThenReportsAStall) {
  go_online();
  event("only one");
  wait(Outbox::max_lag);
  EXPECT_EQ(spooled(), 1);
  EXPECT_FALSE(stalled());
  for (const auto& payload : numbers(Outbox::max_queue)) state(payload);
  EXPECT_EQ(spooled(), 1 + Outbox::max_queue);
  wait(mqtt.keepalive);
  EXPECT_TRUE(stalled());
}

TEST_F(Outage, EndsWithTheLatestStateRetainedWhenASlowBrokerCatchesUp) {
  go_online();
  for (const auto& payload : numbers(100)) state(payload);
  wait(Outbox::max_lag);
  settle();
  EXPECT_EQ(broker.payloads("p/argon/history"), numbers(100));
  EXPECT_NE(broker.retained["p/argon/state"].find(R"("flow":1.50)"), std::string::npos);
}

class Retained : public OutboxFixture {
 protected:
  Strings topics() const {
    Strings names;
    for (const auto& [topic, payload] : broker.retained) names.push_back(topic);
    return names;
  }

  std::ptrdiff_t count(std::string_view part) const {
    return std::ranges::count_if(topics(), [&](const auto& topic) { return topic.contains(part); });
  }
};

TEST_F(Retained, AreAllPublishedAgainAfterAReconnectionAndOnlineComesLast) {
  go_online();
  outbox().on_disconnected();
  broker = {};
  connect();
  settle();
  EXPECT_EQ(topics(), (Strings{"p/argon/alarms", "p/argon/availability", "p/argon/meta", "p/argon/settings",
                               "p/argon/state", "p/helium/alarms", "p/helium/availability", "p/helium/meta",
                               "p/helium/settings", "p/helium/state", "p/status"}));
  EXPECT_EQ(broker.published.back().topic, "p/status");
  EXPECT_EQ(broker.published.back().payload, "online");
}

TEST_F(Retained, ShowAStationAsOfflineUntilItsFirstPoll) {
  plant.station().current_availability = station::Availability::unknown;
  go_online();
  EXPECT_EQ(broker.retained["p/argon/availability"], "offline");
  EXPECT_EQ(broker.retained["p/helium/availability"], "online");
}

TEST_F(Retained, ShowAStationAsOnlineOnlyAfterItsFreshStateHoweverLongTheQueue) {
  plant.station().current_availability = station::Availability::unknown;
  go_online();
  for (const auto& payload : numbers(100)) outbox().add_state("helium", payload, now);
  state("fresh");
  plant.station().current_availability = station::Availability::online;
  outbox().retained().mark_dirty("argon", RetainedTopics::availability);
  settle();
  EXPECT_EQ(broker.published.back().topic, "p/argon/availability");
  EXPECT_EQ(broker.published.back().payload, "online");
}

TEST_F(Retained, PublishOnlineOnlyAfterStatesThatWereQueuedWhileConnecting) {
  for (const bool before_login : {true, false}) {
    start();
    if (!before_login) connect();
    for (const auto& payload : numbers(300)) outbox().add_state("helium", payload, now);
    state("fresh");
    if (before_login) connect();
    settle();
    EXPECT_EQ(broker.published.rbegin()[1].topic, "p/argon/availability");
    EXPECT_EQ(broker.published.back().topic, "p/status");
  }
}

TEST_F(Retained, PublishOnlineAgainAfterAStrayWillButNotAfterShutdown) {
  go_online();
  outbox().on_status_received({.payload = "offline"});
  settle();
  outbox().begin_shutdown();
  settle();
  outbox().on_status_received({.payload = "offline"});
  settle();
  EXPECT_EQ(broker.payloads("p/status"), (Strings{"online", "offline"}));
}

TEST_F(Retained, WarnOnceOfABrokerThatDoesNotEchoOnline) {
  mqtt.username = "line-4";
  go_online();
  wait(StatusEcho::timeout);
  EXPECT_EQ(log.count("ACL"), 0);
  for (int session = 0; session < 3; ++session) {
    outbox().on_disconnected();
    connect();
    outbox().on_status_received({.payload = "online", .retained = true});
    settle();
    wait(StatusEcho::timeout);
  }
  EXPECT_EQ(log.count(R"(its ACL must let user "line-4" write and read)"), 1);
}

TEST_F(Retained, IncludeBareValuesWhenAskedTo) {
  mqtt.point_topics = true;
  go_online();
  EXPECT_EQ(broker.retained["p/argon/state/flow"], "1.50");
  EXPECT_EQ(broker.retained["p/argon/state/total"], "null");
  plant.station().current_state.samples.front().reading.value = test::decimal("2.00");
  state("changed");
  settle();
  EXPECT_EQ(broker.retained["p/argon/state/flow"], "2.00");
}

TEST_F(Retained, AreNotRepeatedByAReloadButDiscoveryIsForHomeAssistant) {
  mqtt.home_assistant = true;
  go_online();
  outbox().retained().on_plant_changed();
  settle();
  EXPECT_EQ(broker.published.size(), 0);
  outbox().retained().on_home_assistant_started();
  settle();
  ASSERT_EQ(broker.published.size(), 2);
  EXPECT_TRUE(broker.published.front().topic.starts_with("homeassistant/device/"));
}

TEST_F(Retained, AreClearedWithTheirStationEvenIfItsStateWasStillQueued) {
  mqtt.home_assistant = mqtt.point_topics = true;
  go_online();
  state("queued");
  plant.bus().members.pop_front();
  outbox().retained().on_plant_changed();
  settle();
  EXPECT_EQ(count("argon"), 0);
  EXPECT_EQ(count("homeassistant/"), 1);
  EXPECT_EQ(count("p/helium/"), 7);
}

TEST_F(Retained, AreClearedAtTheNextStartWhenThePrefixOrAnOptionHasChanged) {
  mqtt.home_assistant = mqtt.point_topics = true;
  go_online();
  mqtt = {.prefix = "q"};
  go_online();
  EXPECT_EQ(count("q/"), 11);
  EXPECT_EQ(topics(), mqtt_state.retained.topics());
}

TEST_F(Retained, AreRememberedUntilTheirClearingIsAcknowledged) {
  go_online();
  plant.bus().members.pop_front();
  outbox().retained().on_plant_changed();
  wait();
  outbox().on_disconnected();
  broker = {};
  connect();
  settle();
  EXPECT_EQ(broker.payloads("p/argon/meta"), Strings{""});
  EXPECT_EQ(mqtt_state.retained.topics().size(), 6);
}

}  // namespace
}  // namespace multidrop::mqtt
