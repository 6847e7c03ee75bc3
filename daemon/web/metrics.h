#pragma once

#include "daemon/web/http.h"
#include "daemon/web/plant_copy.h"

namespace multidrop {

/// In Prometheus's text format.
HttpResponse render_metrics(const PlantCopy& plant);

}  // namespace multidrop
