#pragma once

#include <string>
#include <vector>

#include "daemon/cli/station_flags.h"
#include "daemon/cli/tool_output.h"

namespace multidrop::cli {

/// What read, write and send share: finding the station, and whoever can reach it.
class StationTool : public Subcommand {
 public:
  void declare(Arguments& arguments) final;
  ExitStatus run() final;

 protected:
  explicit StationTool(Errand::Verb verb) : errand_{.verb = verb} {}

  /// The positional words, and the tool's own options.
  virtual void declare_own(Arguments& arguments) = 0;
  /// Puts those options into the errand, and returns what is wrong with them, if anything is.
  virtual std::string take_own() { return {}; }
  void declare_register(Arguments& arguments);
  void declare_commissioning(Arguments& arguments);

  Errand errand_;

 private:
  std::string fault_in_flags() const;
  ExitStatus ask_by_name();
  ExitStatus reach(const Settings& settings);
  ExitStatus reach(const Settings& settings, const BusSettings& bus, const StationSettings& station);
  Ending ask_daemons(const std::filesystem::path& state_dir);

  std::string config_;
  std::string socket_;
  bool direct_ = false;
  StationFlags flags_;
  std::string socket_trouble_;  ///< Why each socket that was tried let nobody in.
  bool shut_out_ = false;       ///< One of them for lack of permission.
};

}  // namespace multidrop::cli
