#include "base/on_demand.h"

#include <gtest/gtest.h>

#include <string>

namespace multidrop {
namespace {

TEST(OnDemand, ReadsAsEmptyUntilEditedAndSharesNoEdit) {
  OnDemand<std::string> edited;
  const OnDemand<std::string> untouched;
  edited.edit() = "argon";
  const OnDemand<std::string> copy = edited;
  edited.edit() += " flow";
  EXPECT_EQ(*untouched, "");
  EXPECT_EQ(*copy, "argon");
  EXPECT_EQ(*edited, "argon flow");
}

TEST(OnDemand, ComparesByValue) {
  OnDemand<std::string> emptied{"argon"};
  EXPECT_NE(emptied, OnDemand<std::string>{});
  emptied.edit().clear();
  EXPECT_EQ(emptied, OnDemand<std::string>{});
}

}  // namespace
}  // namespace multidrop
