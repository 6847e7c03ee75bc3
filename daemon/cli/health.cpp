#include "daemon/cli/station_tool.h"
#include "daemon/control/control_client.h"
#include "daemon/host/descriptor.h"
#include "daemon/host/log.h"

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
    std::vector<std::filesystem::path> sockets = likely_sockets({});
    if (!socket_.empty()) {
      sockets = {socket_};
    } else if (!config_.empty()) {
      const auto settings = load_config(config_);
      // Container engines reserve the status 2.
      if (!settings) return exit_failed;
      // A daemon that listens anywhere else is another one.
      if (settings->state_dir != default_state_dir()) sockets = {settings->state_dir / control_socket_name};
    }
    std::string trouble;
    for (const auto& socket : sockets) {
      try {
        return ask_daemon(socket, {}, print) == Ending::done ? exit_done : exit_failed;
      } catch (const std::system_error& error) {
        trouble += (trouble.empty() ? "" : "; ") + socket.string() + ": " + error_text(error.code().value());
      }
    }
    log::error("no daemon answers: {}", trouble);
    return exit_failed;
  }

 private:
  std::string config_;
  std::string socket_;
};

}  // namespace

std::unique_ptr<Subcommand> health_subcommand() { return std::make_unique<Health>(); }

}  // namespace multidrop::cli
