#pragma once

#include "tools/doctor/links/link.h"
#include "tools/doctor/progress.h"

namespace multidrop::doctor {

/// Finds out whether the station answers and what it is, reads every point, and repeats its poll a few times.
/// `daemon` is the status of the one that the link goes through, if any.
StationEvidence read_station(Link& link, const config::StationConfig& station,
                             const std::optional<control::DaemonStatus>& daemon, const Progress& progress);

}  // namespace multidrop::doctor
