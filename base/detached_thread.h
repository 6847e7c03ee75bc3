#pragma once

#include <functional>

namespace multidrop {

/// Runs `work` on a thread that receives no signals and is not joined at exit. For calls that may block
/// indefinitely. `work` must own everything that it uses.
void start_detached_thread(const char* name, std::move_only_function<void()> work);

}  // namespace multidrop
