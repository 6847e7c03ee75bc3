#include "daemon/cli/gateway.h"
#include "daemon/cli/subcommand.h"
#include "daemon/host/log.h"
#include "daemon/settings/load.h"

namespace multidrop::cli {
namespace {

class Run : public Subcommand {
 public:
  Help help() const override {
    return {"run", "Poll the instruments and publish them, in the foreground",
            "SIGHUP reads the config again. SIGTERM or Ctrl-C stops the daemon.\n"
            "\n"
            "Examples:\n"
            "  multidrop run -c plant.yaml\n"
            "  multidrop run -c plant.yaml --log-level trace"};
  }

  void declare(Arguments& arguments) override {
    arguments.required("-c,--config", config_, "The config file");
  }

  ExitStatus run() override {
    LoadedSettings loaded = load_settings(config_);
    for (const std::string& warning : loaded.warnings) log::warning("{}", warning);
    for (const std::string& error : loaded.errors) log::error("{}", error);
    if (!loaded.settings) return exit_bad_input;
    run_gateway(config_, std::move(*loaded.settings));
    return exit_done;
  }

 private:
  std::string config_;
};

}  // namespace

std::unique_ptr<Subcommand> run_subcommand() { return std::make_unique<Run>(); }

}  // namespace multidrop::cli
