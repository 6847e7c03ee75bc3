#include <fmt/core.h>
#include <gtest/gtest.h>

#include "drivers/profile/loader/library.h"
#include "drivers/registers/register_image.h"
#include "tests/support/property.h"

namespace multidrop::drivers {
namespace {

/// `digits` with a point before the last `decimals` of them, by text alone.
std::string with_point(int digits, int decimals) {
  auto text = fmt::format("{:0{}}", std::abs(digits), decimals + 1);
  if (decimals > 0) text.insert(text.size() - decimals, ".");
  return digits < 0 ? "-" + text : text;
}

TEST(RandomScaling, ShowsAWordsOwnDigitsAndWritesTheNearestStep) {
  for (int decimals = 0; decimals <= 4; ++decimals) {
    const auto profile =
        load_model("yokogawa-mvtk", {.protocol = "modbus-rtu", .decimals = decimals, .unit = "K"}).profile;
    ASSERT_TRUE(profile);
    const RegisterImage image(*profile);
    const Point& point = *profile->find("alarm1_setpoint");
    test::expect_property([&] {
      const int counts = *rc::gen::resize(100, rc::gen::inRange(-9999, 10000));
      const std::vector<Word> words{counts & 0xFFFF};
      RC_ASSERT(to_text(image.decode(point, words).value) == with_point(counts, decimals));

      const int thousandths_of_a_step = *rc::gen::resize(100, rc::gen::inRange(-499, 500));
      const auto typed = with_point(1000 * counts + thousandths_of_a_step, decimals + 3);
      const auto encoded = image.encode(point, typed).value();
      RC_ASSERT((encoded.words.at(0) & 0xFFFF) == words[0]);
      RC_ASSERT(to_text(encoded.value) == with_point(counts, decimals));
    });
  }
}

TEST(RandomScaling, ByAFullScaleIsExactBothWays) {
  test::expect_property(
      [] {
        const int full_scale_tenths = *rc::gen::resize(100, rc::gen::inRange(1, 5000));
        const auto profile =
            load_model("lintec-mc700", {.full_scale = Decimal{full_scale_tenths, 1}, .unit = "L/min"})
                .profile;
        const RegisterImage image(*profile);
        const Point& point = *profile->find("setpoint");
        for (Word counts = *rc::gen::resize(100, rc::gen::inRange(0, 97)); counts <= 10000; counts += 97) {
          const auto shown_as = to_text(image.decode(point, std::vector{counts}).value);
          RC_ASSERT(Decimal::parse(shown_as) == Decimal::parse(with_point(counts * full_scale_tenths, 5)));
          RC_ASSERT(image.encode(point, shown_as).value().words == std::vector{counts});
        }
      },
      20);
}

}  // namespace
}  // namespace multidrop::drivers
