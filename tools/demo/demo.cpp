#include <arpa/inet.h>
#include <fmt/core.h>
#include <poll.h>

#include <array>
#include <fstream>
#include <iostream>

#include "base/log.h"
#include "tools/demo/child_process.h"
#include "tools/demo/dashboard.h"
#include "tools/demo/screen.h"
#include "tools/simulate.h"
#include "tools/stop_signals.h"
#include "tools/subcommand.h"

namespace multidrop::tools {
namespace {

namespace fs = std::filesystem;

constexpr const char* demo_prefix = "multidrop/demo";
constexpr Duration demo_start_timeout = 30s;

Instant now() { return Moment::now().steady; }

/// Both sockets stay bound until both ports are known, so the ports differ.
std::array<int, 2> free_loopback_ports() {
  std::array<int, 2> ports{};
  std::vector<Descriptor> held;
  for (int& port : ports) {
    const int socket = held.emplace_back(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)).get();
    sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    auto* generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof address;
    if (::bind(socket, generic, size) != 0 || ::getsockname(socket, generic, &size) != 0) {
      throw std::runtime_error("no free port on the loopback interface: " + error_text(errno));
    }
    port = ntohs(address.sin_port);
  }
  return ports;
}

bool loopback_port_accepts(int port) {
  const Descriptor socket(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0));
  const sockaddr_in address{.sin_family = AF_INET,
                            .sin_port = htons(static_cast<std::uint16_t>(port)),
                            .sin_addr = {htonl(INADDR_LOOPBACK)}};
  return ::connect(socket.get(), reinterpret_cast<const sockaddr*>(&address), sizeof address) == 0;
}

std::string write_file(const fs::path& path, const std::string& text) {
  if (!(std::ofstream(path) << text << std::flush)) throw std::runtime_error("cannot write " + path.native());
  return path;
}

/// The simulator, the broker and the daemon. All their files are in the simulator's temporary folder,
/// which it removes even if the demo is killed.
class DemoProcesses {
 public:
  explicit DemoProcesses(const std::string& mosquitto) {
    const std::string self = fs::read_symlink("/proc/self/exe");
    simulator_.emplace("the simulator", std::vector<std::string>{self, "simulate"}, SIGTERM);
    folder_ = wait_for_simulator();
    // Without `user root`, a Mosquitto started by root changes its user, which clears its parent-death
    // signal.
    const std::string broker_config = fmt::format(
        "user root\nallow_anonymous true\nset_tcp_nodelay true\nlistener {} 127.0.0.1\n", broker_port());
    broker_.emplace(
        "Mosquitto",
        std::vector<std::string>{mosquitto, "-c", write_file(folder_ / "mosquitto.conf", broker_config)},
        SIGKILL);
    wait_for_broker();

    const std::string config = fmt::format(
        "gateway: demo\nstate_dir: {}\nmqtt: {{url: \"mqtt://127.0.0.1:{}\"}}\nhttp: {{listen: "
        "\"127.0.0.1:{}\"}}\n{}",
        sim::yaml_quoted((folder_ / "state").native()), broker_port(), http_port(),
        sim::buses_config(sim::default_plant(), folder_));
    daemon_.emplace("the daemon",
                    std::vector<std::string>{self, "run", "-c", write_file(config_file(), config)}, SIGKILL);
  }
  DemoProcesses(const DemoProcesses&) = delete;
  DemoProcesses& operator=(const DemoProcesses&) = delete;

  ~DemoProcesses() {
    daemon_.reset();
    broker_.reset();
    simulator_.reset();
    // The simulator cannot remove the folder if it was killed.
    std::error_code ignored;
    fs::remove_all(folder_, ignored);
  }

  int broker_port() const { return ports_[0]; }
  int http_port() const { return ports_[1]; }
  fs::path config_file() const { return folder_ / "demo.yaml"; }

  /// False if the demo has been told to stop. Throws if a child process has ended.
  bool wait_until(Instant deadline) {
    const std::array children{&*simulator_, &*broker_, &*daemon_};
    std::vector<pollfd> events{{stop_.get(), POLLIN}};
    for (const ChildProcess* child : children) events.push_back({child->descriptor(), POLLIN});
    for (Duration left; (left = deadline - now()) > 0s;) {
      if (::poll(events.data(), events.size(), static_cast<int>(left / 1ms) + 1) <= 0) continue;
      if (events[0].revents != 0) return false;
      for (std::size_t index = 0; index < children.size(); ++index) {
        if (events[index + 1].revents != 0) children.at(index)->read_output();
      }
    }
    return true;
  }

 private:
  /// Returns the simulator's folder.
  fs::path wait_for_simulator() {
    const std::string line_end = fmt::format("{}\n", simulator_config_name);
    const std::string& output = simulator_->output();
    while (!output.contains(simulator_ready_prefix) || !output.ends_with(line_end)) {
      simulator_->read_output();
    }
    const std::size_t path_start = output.find(simulator_ready_prefix) + simulator_ready_prefix.size();
    return fs::path(output.substr(path_start)).parent_path();
  }

  /// Throws if the broker ends before it listens.
  void wait_for_broker() {
    constexpr int retry_interval_ms = 10;
    pollfd output{broker_->descriptor(), POLLIN};
    while (!loopback_port_accepts(broker_port())) {
      if (::poll(&output, 1, retry_interval_ms) > 0) broker_->read_output();
    }
  }

  Descriptor stop_ = watch_stop_signals();
  std::array<int, 2> ports_ = free_loopback_ports();
  fs::path folder_;
  std::optional<ChildProcess> simulator_;
  std::optional<ChildProcess> broker_;
  std::optional<ChildProcess> daemon_;
};

void print_introduction(const DemoProcesses& processes) {
  std::cout << fmt::format(
      "multidrop is polling simulated instruments. Ctrl-C ends the demo.\n\n"
      "  Status page  http://127.0.0.1:{0}/\n"
      "  MQTT broker  127.0.0.1:{1}\n"
      "  Config       {2}\n\n"
      "In another terminal, watch every topic or change a setpoint:\n\n"
      "  mosquitto_sub -h 127.0.0.1 -p {1} -t '{3}/#' -v\n"
      "  mosquitto_pub -h 127.0.0.1 -p {1} -t {3}/argon/set/setpoint -m 5\n\n",
      processes.http_port(), processes.broker_port(), processes.config_file().native(), demo_prefix);
}

class Demo : public Subcommand {
 public:
  Help help() const override {
    return {"demo", "Show live values from simulated instruments, with a private broker",
            "It needs Mosquitto to be installed, listens on loopback only, and leaves nothing behind."};
  }

  void declare(Arguments& arguments) override {
    arguments.option("--seconds", seconds_, "End after showing values for so long; by default, at Ctrl-C");
  }

  ExitStatus run() override {
    if (seconds_.value_or(0) < 0) {
      log::error("--seconds cannot be negative");
      return exit_bad_input;
    }
    const std::string mosquitto = find_program("mosquitto");
    if (mosquitto.empty()) {
      throw std::runtime_error("the demo needs Mosquitto: apt install mosquitto mosquitto-clients");
    }
    DemoProcesses processes(mosquitto);
    Dashboard dashboard(sim::default_plant(), processes.broker_port(), demo_prefix);
    for (const Instant deadline = now() + demo_start_timeout; !dashboard.has_every_station();
         dashboard.refresh()) {
      if (now() > deadline) throw std::runtime_error("not every simulated instrument has answered");
      if (!processes.wait_until(now() + 50ms)) return exit_done;
    }

    print_introduction(processes);
    dashboard.publish("kiln/set/ch3_setpoint", R"({"value":240,"ramp":"60s"})");
    Screen screen;
    const Instant end = seconds_ ? now() + *seconds_ * 1s : never;
    while (screen.show(dashboard.take_results(), dashboard.rows(), now()) && now() < end) {
      if (!processes.wait_until(std::min(end, now() + 250ms))) break;
      dashboard.refresh();
    }
    return exit_done;
  }

 private:
  std::optional<int> seconds_;
};

}  // namespace

std::unique_ptr<Subcommand> demo_subcommand() { return std::make_unique<Demo>(); }

}  // namespace multidrop::tools
