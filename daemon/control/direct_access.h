#pragma once

#include "daemon/control/errand.h"

namespace multidrop {

/// Opens the bus's port, carries out the errand for the station that it names, and closes the port again.
Ending run_directly(const BusSettings& bus, const Errand& errand, const NoteTaker& take);

}  // namespace multidrop
