#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "daemon/settings/settings.h"

namespace multidrop {

/// Each error and warning is one line that begins with file, line and column.
struct LoadedSettings {
  std::optional<Settings> settings;  ///< Empty exactly when there are errors.
  std::vector<std::string> errors;
  std::vector<std::string> warnings;
};

LoadedSettings load_settings(const std::filesystem::path& file);

/// `file` names the text in messages, and is what relative paths start from.
LoadedSettings parse_settings(std::string_view text, const std::filesystem::path& file);

}  // namespace multidrop
