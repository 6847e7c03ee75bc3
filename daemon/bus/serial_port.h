#pragma once

#include <memory>

#include "daemon/bus/connection.h"
#include "daemon/settings/settings.h"

namespace multidrop {

/// Takes the device for this process alone and sets up its line. A failing adapter can make this wait for
/// seconds. Throws PortError.
std::unique_ptr<Connection> open_serial_port(const PortSettings& settings);

}  // namespace multidrop
