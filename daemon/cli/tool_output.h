#pragma once

#include <string>

#include "daemon/cli/subcommand.h"
#include "daemon/control/errand.h"

/// How the commissioning tools talk to their user.
namespace multidrop::cli {

/// Takes the times off the log's lines, unless a level was asked for at which they matter.
void speak_plainly();
/// For when the log would only repeat the notes. It too leaves those levels alone.
void hush_log();
/// One printable line on standard error.
void complain(std::string_view error);
/// Prints a note where it belongs.
bool print(const Note& note);
ExitStatus misused(const std::string& error);

}  // namespace multidrop::cli
