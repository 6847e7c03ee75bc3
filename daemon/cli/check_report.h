#pragma once

#include <string>

#include "daemon/settings/load.h"

/// A config with its defaults filled in, and each bus's forecast. The password is in neither form.
namespace multidrop::cli {

inline std::string memory_name(const StationSettings& station) {
  if (!station.memory) return "auto";
  return *station.memory == Memory::ram ? "ram" : "eeprom";
}

std::string check_text(const Settings& settings);
std::string check_json(const LoadedSettings& loaded);

}  // namespace multidrop::cli
