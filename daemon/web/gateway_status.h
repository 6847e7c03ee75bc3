#pragma once

#include "daemon/store/store_stats.h"

namespace multidrop {

/// What the gateway knows of itself, beyond its buses.
struct GatewayStatus {
  bool broker_connected = false;
  StoreStats store;
};

}  // namespace multidrop
