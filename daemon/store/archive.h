#pragma once

#include "daemon/store/retained_register.h"
#include "daemon/store/spool.h"

namespace multidrop {

/// What the MQTT outlet keeps in the store.
class Archive {
 public:
  Spool spool;
  RetainedRegister retained;
};

}  // namespace multidrop
