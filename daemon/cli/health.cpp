#include "daemon/cli/tool_output.h"
#include "daemon/control/control_client.h"
#include "daemon/host/descriptor.h"
#include "daemon/host/log.h"
#include "daemon/settings/load.h"

namespace multidrop::cli {
namespace {

class Health : public Subcommand {
 public:
  Help help() const override {
    return {
        "health", "Exit with 0 if the daemon is running and answers",
        "Stations that are offline do not make it fail: restarting the daemon would not bring them back.\n"
        "\n"
        "Example:\n"
        "  multidrop health -c /etc/multidrop/multidrop.yaml"};
  }

  void declare(Arguments& arguments) override {
    arguments.option("-c,--config", config_, "The daemon's config, for its state_dir");
    arguments.option("--socket", socket_, "The daemon's control socket");
  }

  ExitStatus run() override {
    speak_plainly();
    std::string trouble;
    for (const auto& socket : sockets()) {
      try {
        return ask_daemon(socket, {}, print) == Ending::done ? exit_done : exit_failed;
      } catch (const std::system_error& error) {
        trouble += (trouble.empty() ? "" : "; ") + socket.string() + ": " + error_text(error.code().value());
      }
    }
    complain("no daemon answers: " + trouble);
    return exit_failed;
  }

 private:
  std::vector<std::filesystem::path> sockets() const {
    if (!socket_.empty()) return {socket_};
    if (config_.empty()) return likely_sockets({});
    const auto loaded = load_settings(config_, Secrets::skip);
    if (loaded.settings) return likely_sockets(loaded.settings->state_dir);
    // The daemon runs on after a bad edit, and would not come back from a restart.
    log::warning("{}", loaded.errors.front());
    return likely_sockets({});
  }

  std::string config_;
  std::string socket_;
};

}  // namespace

std::unique_ptr<Subcommand> health_subcommand() { return std::make_unique<Health>(); }

}  // namespace multidrop::cli
