#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/signal_set.hpp>
#include <iostream>

#include "daemon/bus/bus_runner.h"
#include "daemon/cli/scan_flags.h"
#include "daemon/control/found_config.h"
#include "daemon/host/log.h"

namespace multidrop::cli {
namespace {

/// A bar on a terminal, and one line for each pass anywhere else.
class Progress {
 public:
  void begin(std::string label) {
    label_ = std::move(label);
    if (!on_terminal_) std::cerr << label_ << '\n';
  }

  void show(double share) const {
    constexpr std::size_t width = 20;
    if (!on_terminal_) return;
    const std::string done(static_cast<std::size_t>(share * width), '#');
    std::cerr << fmt::format("\r[{:<{}}] {}\x1B[K", done, width, label_);
  }

  void say(std::string_view line) const {
    clear();
    std::cerr << line << '\n';
  }

  void clear() const { std::cerr << (on_terminal_ ? "\r\x1B[K" : ""); }

 private:
  bool on_terminal_ = isatty(STDERR_FILENO) == 1;
  std::string label_;
};

/// The passes of one scan, on a real port.
class Search {
 public:
  explicit Search(ScanOrder order) : order_(std::move(order)), passes_(passes_for(order_.hints)) {
    signals_.async_wait(
        [this](const boost::system::error_code& cancelled, int) { interrupted_ = !cancelled; });
  }

  ExitStatus run() {
    if (passes_.empty()) {
      log::error("no instrument can have these settings together");
      return exit_bad_input;
    }
    for (std::size_t index = 0; index < passes_.size() && !interrupted_ && failure_.empty(); ++index) {
      progress_.begin(fmt::format("pass {} of {}: {}", index + 1, passes_.size(), describe(passes_[index])));
      const bool had_none = found_.empty();
      make_pass(passes_[index]);
      if (!had_none || found_.empty() || order_.extent == ScanOrder::Extent::everything) continue;
      if (order_.extent == ScanOrder::Extent::first_find) break;
      keep_to_speed_of(index);
    }
    progress_.clear();
    return report();
  }

 private:
  std::vector<survey::Pass> passes_for(const survey::Hints& hints) const {
    auto passes = survey::plan_passes(hints);
    for (auto& pass : passes) pass.patience = order_.patience.value_or(pass.patience);
    return passes;
  }

  static bool is_same_kind(const survey::Pass& one, const survey::Pass& other) {
    return one.protocol == other.protocol && one.options == other.options && one.speed == other.speed;
  }

  /// The stations of one bus share a speed and a format, so only passes with those are left to make.
  void keep_to_speed_of(std::size_t made) {
    auto hints = order_.hints;
    hints.bauds = {passes_[made].speed.baud};
    hints.formats = {passes_[made].speed.format};
    passes_.resize(made + 1);
    for (auto& pass : passes_for(hints)) {
      const auto repeats = [&](const survey::Pass& earlier) { return is_same_kind(earlier, pass); };
      if (std::ranges::none_of(passes_, repeats)) passes_.push_back(std::move(pass));
    }
    if (passes_.size() > made + 1)
      progress_.say("looking for more at this speed and format; Ctrl-C prints the config");
  }

  void make_pass(const survey::Pass& pass) {
    std::set<int> taken;
    for (const Discovery& discovery : found_) {
      if (discovery.pass.protocol->traits().family == pass.protocol->traits().family)
        taken.insert(discovery.address);
    }
    order_.port.speed = pass.speed;
    Scanner scanner(order_.port, pass, std::move(taken));
    const BusRunner runner(loop_, order_.port, scanner);
    for (std::size_t told = 0; !scanner.finished() && !interrupted_;) {
      progress_.show(scanner.progress());
      loop_.run_one();
      for (; told < scanner.found().size(); ++told) announce(scanner.found()[told]);
    }
    order_.port.echo = order_.port.echo || scanner.heard_echo();
    heard_garble_ = heard_garble_ || scanner.heard_garble();
    // An adapter that cannot do one speed or format may still do the others.
    if (scanner.failure().find("the adapter cannot do") != std::string::npos) {
      progress_.say("skipped: " + scanner.failure());
    } else {
      failure_ = scanner.failure();
    }
  }

  void announce(const Discovery& discovery) {
    found_.push_back(discovery);
    const auto& model = discovery.identity.model;
    progress_.say(fmt::format("found {} at address {} ({})", model.empty() ? "an unknown device" : model,
                              discovery.address, describe(discovery.pass)));
  }

  ExitStatus report() const {
    if (!found_.empty()) std::cout << config_for(order_.port, found_) << std::flush;
    if (!failure_.empty()) {
      log::error("{}", failure_);
    } else if (found_.empty() && heard_garble_) {
      log::error(
          "no sound reply came, but other bytes did; look for swapped wires, missing bias or a second "
          "master");
    } else if (found_.empty()) {
      log::error(
          "nothing answered; check the wiring, and that each instrument has an address (Azbil's come with "
          "none)");
    }
    return failure_.empty() && !found_.empty() ? exit_done : exit_failed;
  }

  ScanOrder order_;
  std::vector<survey::Pass> passes_;
  EventLoop loop_;
  boost::asio::signal_set signals_{loop_, SIGINT, SIGTERM};
  Progress progress_;
  std::vector<Discovery> found_;
  std::string failure_;
  bool heard_garble_ = false;
  bool interrupted_ = false;
};

class ScanSubcommand : public Subcommand {
 public:
  Help help() const override {
    return {"scan", "Find the instruments on a port, by reads alone, and print a config for them",
            "It tries factory settings first. Once something answers, it keeps to that speed and format.\n"
            "Ctrl-C ends it and prints the config so far.\n"
            "\n"
            "Examples:\n"
            "  multidrop scan /dev/ttyUSB0 > plant.yaml\n"
            "  multidrop scan /dev/ttyUSB0 --protocol cpl --baud 9600 --addresses 1-16"};
  }

  void declare(Arguments& arguments) override { flags_.declare(arguments); }

  ExitStatus run() override {
    auto order = flags_.order();
    return order ? Search{std::move(*order)}.run() : exit_bad_input;
  }

 private:
  ScanFlags flags_;
};

}  // namespace

std::unique_ptr<Subcommand> scan_subcommand() { return std::make_unique<ScanSubcommand>(); }

}  // namespace multidrop::cli
