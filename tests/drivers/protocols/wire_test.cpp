// What holds for every protocol, on every example.

#include "tests/drivers/protocols/wire.h"

#include <gtest/gtest.h>

#include "base/text.h"
#include "tests/support/property.h"

namespace multidrop::drivers::wire {
namespace {

using enum ParseResult::State;

struct PendingExchange {
  explicit PendingExchange(const Example& example)
      : station(example.protocol, example.address, example.options), frame(station->begin(example.request)) {}

  Station station;
  Frame frame;
};

std::string name_of(const Example& example) { return example.protocol + " " + printable(example.sent); }

bool has_checksum(const Example& example) {
  const auto bcc = example.options.find("bcc");
  if (bcc != example.options.end()) return bcc->second != "none";
  return example.protocol != "lintec" && example.protocol != "ladder" && example.protocol != "pclink";
}

bool is_its_reply(const ParseResult& parsed, const Example& example) {
  return parsed.state == complete && !parsed.next && !parsed.reply.refusal &&
         parsed.reply.words == example.words && parsed.reply.text == example.explanation;
}

TEST(EveryProtocol, FramesRequestsAndReadsRepliesAsTheManualsShow) {
  for (const auto& example : examples()) {
    SCOPED_TRACE(name_of(example));
    const PendingExchange exchange{example};
    EXPECT_EQ(exchange.station.protocol().validate(example.request), "");
    EXPECT_EQ(exchange.frame.bytes, example.sent);
    EXPECT_GE(exchange.frame.max_reply_size, example.received.size());
    const auto parsed = exchange.station->parse(example.received);
    EXPECT_TRUE(is_its_reply(parsed, example)) << parsed.reply.text;
    EXPECT_EQ(parsed.end - parsed.begin, example.received.size());
  }
}

TEST(EveryProtocol, PredictsTheLengthOfAnExchange) {
  for (const auto& example : examples()) {
    if (example.request.kind == Request::Kind::raw) continue;
    EXPECT_NEAR(static_cast<double>(PendingExchange{example}.station->typical_characters(example.request)),
                static_cast<double>(example.sent.size() + example.received.size()),
                example.protocol == "cpl" ? 2 : 0)
        << name_of(example);
  }
}

TEST(EveryProtocol, TakesItsOwnEchoForAReplyOnlyIfTheFrameIsMirrored) {
  for (const auto& example : examples()) {
    const PendingExchange exchange{example};
    EXPECT_EQ(exchange.station->parse(example.sent).state, exchange.frame.mirrored ? complete : nothing)
        << name_of(example);
    if (exchange.frame.mirrored) continue;
    EXPECT_TRUE(is_its_reply(exchange.station->parse(example.sent + example.received), example))
        << name_of(example);
  }
}

TEST(EveryProtocol, WaitsForTheLastByteOfAReplyInPieces) {
  for (const auto& example : examples()) {
    const PendingExchange exchange{example};
    for (std::size_t size = 0; size < example.received.size(); ++size) {
      EXPECT_NE(exchange.station->parse(example.received.substr(0, size)).state, complete)
          << name_of(example);
    }
    EXPECT_TRUE(is_its_reply(exchange.station->parse(example.received), example)) << name_of(example);
  }
}

TEST(EveryProtocol, TellsAReplyThatHasStartedFromStrayBytes) {
  for (const auto& example : examples()) {
    if (example.sent.starts_with("AL,")) continue;
    const PendingExchange exchange{example};
    EXPECT_EQ(exchange.station->parse(bytes("00 FF 00 FF")).state, nothing) << name_of(example);
    EXPECT_EQ(exchange.station->parse(example.received.substr(0, example.received.size() - 1)).state, started)
        << name_of(example);
  }
}

TEST(EveryProtocol, IgnoresOtherStations) {
  for (auto example : examples()) {
    if (example.sent.starts_with("AL,")) continue;
    example.address = "42";
    EXPECT_EQ(PendingExchange{example}.station->parse(example.received).state, nothing) << name_of(example);
  }
}

TEST(EveryProtocol, FindsAReplyAfterACopyThatWasCutShort) {
  for (const auto& example : examples()) {
    for (std::size_t size = 1; size < example.received.size(); ++size) {
      // "01," and "01,10" together are also a valid reading of a Lintec memory, so that is dropped.
      if (example.protocol == "lintec" && size == 3 && example.received.size() == 7) continue;
      const auto parsed =
          PendingExchange{example}.station->parse(example.received.substr(0, size) + example.received);
      EXPECT_TRUE(is_its_reply(parsed, example)) << name_of(example) << " cut at " << size;
    }
  }
}

TEST(EveryProtocol, DropsAReplyWithAnyOneBitFlippedWhereThereIsAChecksum) {
  for (const auto& example : examples()) {
    if (!has_checksum(example)) continue;
    const PendingExchange exchange{example};
    for (std::size_t bit = 0; bit < 8 * example.received.size(); ++bit) {
      auto damaged = example.received;
      damaged[bit / 8] = static_cast<char>(damaged[bit / 8] ^ 1 << bit % 8);
      EXPECT_NE(exchange.station->parse(damaged).state, complete) << name_of(example) << " bit " << bit;
    }
  }
}

const Example& random_example() { return examples()[*rc::gen::inRange<std::size_t>(0, examples().size())]; }

TEST(EveryProtocol, FindsAReplyAmongStrayBytesHoweverItIsSplit) {
  test::expect_property([] {
    const auto& example = random_example();
    const auto before = *rc::gen::arbitrary<std::string>() + '\0';
    const auto received = before + example.received + *rc::gen::arbitrary<std::string>();
    const PendingExchange exchange{example};
    ParseResult parsed;
    for (std::size_t size = 0; parsed.state != complete && size < received.size();) {
      size += *rc::gen::inRange<std::size_t>(1, 12);
      parsed = exchange.station->parse(std::string_view{received}.substr(0, size));
    }
    RC_ASSERT(is_its_reply(parsed, example));
    RC_ASSERT(parsed.begin == before.size());
  });
}

TEST(EveryProtocol, SkipsADamagedCopyWhereThereIsAChecksum) {
  test::expect_property([] {
    const auto& example = random_example();
    if (!has_checksum(example)) return;
    auto damaged = example.received;
    char& byte = damaged[*rc::gen::inRange<std::size_t>(0, damaged.size())];
    byte = static_cast<char>(byte ^ *rc::gen::inRange(1, 256));
    const auto parsed = PendingExchange{example}.station->parse(damaged + example.received);
    RC_ASSERT(is_its_reply(parsed, example));
    RC_ASSERT(parsed.begin == damaged.size());
  });
}

TEST(EveryProtocol, IgnoresAValidReplyWithAnotherCount) {
  for (auto example : examples()) {
    const bool fixed_size =
        example.protocol == "lintec" || example.sent.contains("INF") || example.sent.starts_with(":0108");
    if (example.request.kind != Request::Kind::read || fixed_size) continue;
    example.request.count += 8;
    example.request.count = example.protocol == "shimaden" ? 10 : example.request.count;
    EXPECT_EQ(PendingExchange{example}.station->parse(example.received).state, nothing) << name_of(example);
  }
}

}  // namespace
}  // namespace multidrop::drivers::wire
