#pragma once

#include <string>
#include <vector>

#include "daemon/control/errand.h"

/// The results of an errand's commands, as its user reads them.
namespace multidrop::errand_report {

/// A point's name, padded to `width`, and its value.
std::string row(std::string_view name, std::size_t width, std::string_view text);
/// Empty if the result has no value to show.
std::string value_in(const Result& result, const StationView& station);
std::string alarms_in(const Alarms& alarms);
/// For a command or registers.
std::vector<std::string> raw_lines(const Errand& errand, const Result& result, const Protocol& protocol);
/// Ends an errand whose command came to anything but `ok` or `sent`.
Note failure(const Errand& errand, const Result& result);

}  // namespace multidrop::errand_report
