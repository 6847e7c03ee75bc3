// Loads a profile, and then uses whatever loaded as a station would: no profile that loads may crash one.

#include <cstdint>
#include <cstdlib>
#include <numeric>
#include <string_view>

#include "base/text.h"
#include "drivers/profile/loader/library.h"
#include "drivers/protocols/protocol.h"
#include "drivers/registers/register_image.h"

namespace {

using namespace multidrop;

void require(bool holds) {
  if (!holds) std::abort();
}

/// Sets every register to `word`. Small words give valid scaling, and large ones invalid scaling.
void fill(const drivers::Profile& profile, drivers::RegisterImage& image, drivers::Word word) {
  std::vector<drivers::PointId> all(profile.points.size());
  std::iota(all.begin(), all.end(), 0);
  const std::vector<drivers::Block> plan = drivers::plan_reads(profile, all, {9600, {}});
  for (const drivers::Point& point : profile.points) {
    require(drivers::covers(profile, plan, point.id) == (point.readable && !point.computed));
  }
  for (const drivers::Block& block : plan) {
    for (const drivers::Block& part : drivers::divide(profile, block)) require(part.count < block.count);
    if (image.read_request(block)) image.store(block, std::vector<drivers::Word>(block.count, word));
  }
}

void use(const drivers::Profile& profile, const drivers::RegisterImage& image, const drivers::Point& point) {
  const drivers::Reading reading = image.read(point);
  const drivers::Scale scale = image.scale(point);
  if (!point.writable) return;
  const drivers::Range range = scale.range.value_or(drivers::Range{});
  for (const std::string& text : {drivers::to_text(reading.value), range.low.text(), range.high.text(),
                                  std::string("true"), std::string("-1e300")}) {
    const auto encoded = image.encode(point, text);
    if (!encoded) continue;
    const auto* number = std::get_if<Decimal>(&encoded->value);
    require(number == nullptr || !scale.range || scale.range->contains(*number));
    const auto request = image.write_request(point, encoded->words, drivers::Memory::eeprom);
    if (!request || !profile.protocol->validate(*request).empty()) continue;
    require(
        !profile.protocol->make_codec({.number = profile.min_address}, {})->begin(*request).bytes.empty());
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const drivers::LoadedProfile loaded =
      drivers::parse_profile({reinterpret_cast<const char*>(data), size}, "fuzz.yaml");
  require((loaded.profile != nullptr) == (loaded.errors.empty() && loaded.option_errors.empty()));
  for (const std::string& error : loaded.errors) require(printable(error) == error);
  if (!loaded.profile) return 0;

  drivers::RegisterImage image(*loaded.profile);
  for (const drivers::Word word : {1, 2, 0x7F80, 0xFFFF}) {
    fill(*loaded.profile, image, word);
    for (const drivers::Point& point : loaded.profile->points) use(*loaded.profile, image, point);
  }
  return 0;
}
