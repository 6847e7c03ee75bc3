#include "tools/command_line.h"

#include <sys/stat.h>
#include <unistd.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <charconv>
#include <csignal>
#include <iostream>
#include <map>
#include <variant>

#include "base/log.h"
#include "base/text.h"
#include "tools/subcommand.h"

namespace multidrop::tools {
namespace {

class Cli11Arguments : public Arguments {
 public:
  explicit Cli11Arguments(CLI::App& app) : app_(app) {}

  void required(const std::string& names, std::string& target, const std::string& help) override {
    app_.add_option(names, target, help)->required();
  }

  void option(const std::string& names, std::string& target, const std::string& help) override {
    app_.add_option(names, target, help)->default_str(target);
  }

  void option(const std::string& names, std::vector<std::string>& target, const std::string& help) override {
    app_.add_option(names, target, help)->allow_extra_args(!names.starts_with('-'));
  }

  void option(const std::string& names, std::optional<std::string>& target,
              const std::string& help) override {
    app_.add_option_function<std::string>(names, [&target](const std::string& text) { target = text; }, help);
  }

  void option(const std::string& names, std::optional<int>& target, const std::string& help) override {
    const auto handle = [&target, names](const std::string& text) {
      int number = 0;
      const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
      if (error != std::errc{} || end != text.data() + text.size()) {
        throw CLI::ValidationError(
            names, '"' + printable(text) + "\" is not a whole number" + std::string(full_width_hint(text)));
      }
      target = number;
    };
    app_.add_option_function<std::string>(names, handle, help)->type_name("NUMBER");
  }

  void flag(const std::string& names, bool& target, const std::string& help) override {
    app_.add_flag(names, target, help);
  }

 private:
  CLI::App& app_;
};

const std::map<std::string, log::Level> log_levels{{"trace", log::Level::trace},
                                                   {"debug", log::Level::debug},
                                                   {"info", log::Level::info},
                                                   {"warning", log::Level::warning},
                                                   {"error", log::Level::error}};

/// A reader that stops early, as `head` does, has all that it wants. A full disk has lost something.
bool output_was_lost() {
  struct stat output{};
  return !std::cout.flush() && fstat(STDOUT_FILENO, &output) == 0 && !S_ISFIFO(output.st_mode) &&
         !S_ISSOCK(output.st_mode);
}

int run_guarded(Subcommand& subcommand) {
  int status = exit_failed;
  try {
    status = subcommand.run();
  } catch (const std::exception& failure) {
    log::error("{}", failure.what());
  }
  if (output_was_lost()) {
    log::error("the output could not be written; is the disk full?");
    if (status == exit_done) status = exit_failed;
  }
  log::flush();
  return status;
}

/// CLI11 refuses "--" once a subcommand has had a positional word. A negative number does not need it.
std::vector<const char*> without_needless_mark(std::vector<const char*> words) {
  const auto mark = std::ranges::find_if(words, [](std::string_view word) { return word == "--"; });
  const auto looks_like_option = [](std::string_view word) {
    return word.size() > 1 && word[0] == '-' && (word[1] < '0' || word[1] > '9');
  };
  if (mark != words.end() && std::none_of(mark + 1, words.end(), looks_like_option)) words.erase(mark);
  return words;
}

/// The subcommand to run, or else the exit status.
std::variant<std::unique_ptr<Subcommand>, int> parse_command_line(int argc, char** argv) {
  CLI::App app{"Polls RS-485 process instruments and publishes them to MQTT.", "multidrop"};
  app.set_version_flag("--version", "multidrop " MULTIDROP_VERSION);
  app.footer("Start with \"multidrop demo\". Exit status: 0 done, 1 failed, 2 bad arguments or config.");
  app.require_subcommand(0, 1);

  std::string level = "info";
  std::map<const CLI::App*, std::unique_ptr<Subcommand>> subcommands;
  for (const auto make : {run_subcommand, demo_subcommand, check_subcommand, doctor_subcommand,
                          points_subcommand, scan_subcommand, read_subcommand, write_subcommand,
                          send_subcommand, simulate_subcommand, health_subcommand}) {
    auto subcommand = make();
    const Help help = subcommand->help();
    CLI::App* parser = app.add_subcommand(help.name, help.summary)->footer(help.details);
    Cli11Arguments arguments(*parser);
    subcommand->declare(arguments);
    parser->add_option("--log-level", level, "error, warning, info, debug, or trace to see every frame")
        ->envname("MULTIDROP_LOG_LEVEL")
        ->check(CLI::IsMember(log_levels).description(""));
    subcommands.emplace(parser, std::move(subcommand));
  }

  try {
    const std::vector<const char*> words = without_needless_mark({argv, argv + argc});
    app.parse(static_cast<int>(words.size()), words.data());
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? exit_done : exit_bad_input;
  }
  if (app.get_subcommands().empty()) {
    std::cerr << app.help();
    return exit_bad_input;
  }
  log::set_level(log_levels.at(level));
  return std::move(subcommands.at(app.get_subcommands().front()));
}

}  // namespace

int run_command_line(int argc, char** argv) {
  // A peer that has gone is an error to handle where it happens, not a reason to die.
  std::signal(SIGPIPE, SIG_IGN);

  const auto parsed = parse_command_line(argc, argv);
  if (const int* status = std::get_if<int>(&parsed)) return *status;
  return run_guarded(*std::get<std::unique_ptr<Subcommand>>(parsed));
}

}  // namespace multidrop::tools
