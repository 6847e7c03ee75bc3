#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "daemon/station/register_cache.h"
#include "tests/support/families.h"
#include "tests/support/virtual_bus.h"

namespace multidrop::station {
namespace {

std::vector<test::Family> families_without_checksum() {
  std::vector<test::Family> families = test::all_families();
  std::erase_if(families, [](const test::Family& family) { return family.has_checksum; });
  return families;
}

class WithoutChecksum : public testing::TestWithParam<test::Family> {
 protected:
  WithoutChecksum() {
    bus_.panel("a", GetParam().measured, 50);
    bus_.run_for(5s);
  }
  double measured() { return std::stod(bus_.value("a", GetParam().measured)); }

  test::VirtualBus bus_{{GetParam().station("a", 1, "poll: 0s, publish: always")}, GetParam().bus()};
};

TEST_P(WithoutChecksum, AFlippedBitInEveryTenthReplyShowsNoJumpAndNoAlarm) {
  const double before = measured();
  std::size_t replies = 0;
  bus_.line().fault_hook = [&](std::string_view, sim::FaultInjection& injection) {
    if (++replies % 10 == 0) injection.flip_bit = replies / 10 * 11;
  };
  for (int step = 0; step < 6000; ++step) {
    bus_.run_for(100ms);
    ASSERT_NEAR(measured(), before, before / 100) << bus_.line().log_text();
  }
  EXPECT_GT(replies, 3000U);
  EXPECT_THAT(bus_.published("a").events, testing::ElementsAre("online"));
}

TEST_P(WithoutChecksum, AValueThatNeverReadsTheSameTwiceIsStillPublished) {
  double value = 10;
  bus_.after_send = [&] { bus_.panel("a", GetParam().measured, value = value > 90 ? 10 : value + 1); };
  bus_.run_for(1s);
  std::set<double> shown;
  for (int second = 0; second < 30; ++second) {
    bus_.run_for(1s);
    shown.insert(measured());
  }
  EXPECT_GT(shown.size(), 5U);
}

INSTANTIATE_TEST_SUITE_P(Protocols, WithoutChecksum, testing::ValuesIn(families_without_checksum()),
                         testing::PrintToStringParamName());

/// Whether the last of these counts of an MC-700's flow is believed, after a steady 1000.
bool believes(const std::vector<drivers::Word>& counts) {
  const test::VirtualBus bus({"a: {model: lintec-mc700, address: 1}"});
  const drivers::Profile& profile = *bus.bus().config().stations.front().profile;
  const drivers::Point& flow = *profile.find("flow");
  const drivers::Block block{flow.layout.extent.first, 1, {flow.id}};
  RegisterCache registers(profile, false);
  const auto store = [&](drivers::Word count) { return registers.store(block, {&count, 1}, {}); };
  store(1000);
  auto stored = store(1000);
  for (const drivers::Word count : counts) stored = store(count);
  return stored == RegisterCache::Stored::yes;
}

TEST(ReadAgreement, BelievesAMovingValueOnlyOnItsCourse) {
  EXPECT_TRUE(believes({1005}));
  EXPECT_FALSE(believes({1006}));
  EXPECT_FALSE(believes({2000, 3000}));
  EXPECT_TRUE(believes({2000, 3000, 5000}));
  EXPECT_FALSE(believes({2000, 3000, 5001}));
  EXPECT_TRUE(believes({6000, 4000, 5400}));
  EXPECT_FALSE(believes({6000, 4000, 6400}));
}

}  // namespace
}  // namespace multidrop::station
