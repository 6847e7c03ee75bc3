#pragma once

#include <filesystem>

#include "daemon/settings/settings.h"

namespace multidrop::cli {

/// Runs the daemon until SIGTERM or SIGINT. `settings` came from `config`, which SIGHUP reads again.
/// Throws if the store or the status page's address cannot be had.
void run_gateway(const std::filesystem::path& config, Settings settings);

}  // namespace multidrop::cli
