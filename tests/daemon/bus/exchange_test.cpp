#include "daemon/bus/exchange.h"

#include <gtest/gtest.h>

#include "drivers/protocols/built_in.h"

namespace multidrop::bus {
namespace {

using namespace std::string_view_literals;

/// Reads one Modbus register at 9600 baud, where the request takes 9.2 ms.
class EarlyReply : public ::testing::Test {
 protected:
  bool is_taken_after(Duration delay) {
    now_ += 2s;
    exchange_.start(*codec_, {.count = 1}, 1s, 0s, now_);
    exchange_.advance(now_);
    exchange_.receive("\x01\x03\x02\x00\x00\xB8\x44"sv, now_ + delay);
    exchange_.advance(now_ + 2s);
    return exchange_.outcome().kind == station::Outcome::Kind::replied;
  }

  void reply_in_wire_time(int times) {
    for (int reply = 0; reply < times; ++reply) ASSERT_TRUE(is_taken_after(20ms));
  }

 private:
  std::unique_ptr<drivers::Codec> codec_ = drivers::modbus_rtu().make_codec({.number = 1}, {});
  Exchange exchange_{{"/dev/ttyS0", {9600, *Format::parse("8E1")}}};
  Instant now_;
};

TEST_F(EarlyReply, IsTakenUntilEightInARowHaveComeInWireTime) {
  for (int round = 0; round < 3; ++round) {
    reply_in_wire_time(7);
    EXPECT_TRUE(is_taken_after(1ms));
  }
}

TEST_F(EarlyReply, IsThenSkippedAndCostsOneRetry) {
  reply_in_wire_time(8);
  EXPECT_FALSE(is_taken_after(1ms));
  EXPECT_TRUE(is_taken_after(1ms));
}

}  // namespace
}  // namespace multidrop::bus
