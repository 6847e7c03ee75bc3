#pragma once

#include <string>
#include <vector>

#include "daemon/cli/station_flags.h"
#include "daemon/control/errand.h"

namespace multidrop::cli {

/// What read, write and send share: finding the station, and whoever can reach it.
class StationTool : public Subcommand {
 public:
  void declare(Arguments& arguments) final;
  ExitStatus run() override;

 protected:
  explicit StationTool(Errand::Verb verb) : errand_{.verb = verb} {}

  /// The positional words, and the tool's own options.
  virtual void declare_own(Arguments& arguments) = 0;
  void declare_register(Arguments& arguments);
  void declare_commissioning(Arguments& arguments);

  Errand errand_;

 private:
  /// Nothing after an error, which has been logged.
  std::optional<BusSettings> find_bus(const Settings& settings);
  Ending ask_daemons(const std::filesystem::path& state_dir, bool needed) const;

  std::string config_;
  std::string socket_;
  bool direct_ = false;
  StationFlags flags_;
};

/// Prints a note where it belongs.
bool print(const Note& note);
/// Logs the errors, if there are any.
std::optional<Settings> load_config(const std::string& file);
ExitStatus misused(const std::string& error);

}  // namespace multidrop::cli
