#pragma once

#include <string>
#include <string_view>

#include "drivers/profile_library.h"

namespace multidrop::profile_loader {

/// Reads the text afresh; the library is what remembers.
LoadedProfile read_profile(std::string_view text, const std::string& file, const ProfileOptions& options);

}  // namespace multidrop::profile_loader
