#include <cstdint>
#include <cstdlib>
#include <string_view>

#include "daemon/settings/forecast.h"
#include "daemon/settings/load.h"
#include "daemon/settings/names.h"
#include "drivers/text.h"

namespace {

void require(bool holds) {
  if (!holds) std::abort();
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace multidrop;
  const std::string_view text(reinterpret_cast<const char*>(data), size);
  // `profile` would have the loader open whatever path the fuzzer made up. Profiles have their own target.
  if (text.find("profile") != std::string_view::npos) return 0;

  const LoadedSettings loaded = parse_settings(text, "/nonexistent/fuzz.yaml", Secrets::skip);
  require(loaded.settings.has_value() == loaded.errors.empty());
  for (const auto& error : loaded.errors) require(printable(error) == error);
  if (!loaded.settings) return 0;
  for (const BusSettings& bus : loaded.settings->buses) {
    require(!bus.stations.empty() && forecast_bus(bus).load() <= 1);
    for (const StationSettings& station : bus.stations) {
      require(!config::fault_in_station_name(station.name));
      for (const PointId point : station.points) require(station.profile->points.at(point).readable);
      for (const PointId point : station.writable) require(station.profile->points.at(point).writable);
    }
  }
  return 0;
}
