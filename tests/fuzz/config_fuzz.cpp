#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "base/text.h"
#include "daemon/config/load.h"
#include "daemon/config/load_estimate.h"
#include "daemon/config/names.h"

namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace multidrop;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  // `profile` would have the loader open whatever path the fuzzer made up. Profiles have their own target.
  if (text.contains("profile")) return 0;

  const config::LoadedConfig loaded =
      config::parse_config(text, "/nonexistent/fuzz.yaml", config::Secrets::skip);
  require(loaded.config.has_value() == loaded.errors.empty());
  for (const auto& error : loaded.errors) require(printable(error) == error);
  if (!loaded.config) return 0;
  for (const config::BusConfig& bus : loaded.config->buses) {
    require(!bus.stations.empty() && config::estimate_load(bus).load() <= 1);
    for (const config::StationConfig& station : bus.stations) {
      require(!config::station_name_error(station.name));
      for (const drivers::PointId point : station.points) require(station.profile->points.at(point).readable);
      for (const drivers::PointId point : station.writable)
        require(station.profile->points.at(point).writable);
    }
  }
  return 0;
}
