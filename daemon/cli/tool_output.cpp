#include "daemon/cli/tool_output.h"

#include <iostream>

#include "daemon/host/log.h"
#include "drivers/text.h"

namespace multidrop::cli {

void speak_plainly() {
  if (log::enabled(log::Level::debug)) return;
  log::divert([](log::Level level, std::string_view line) {
    std::cerr << (level == log::Level::warning ? "warning: " : "") << line << '\n';
  });
}

void hush_log() {
  if (!log::enabled(log::Level::debug)) log::divert([](log::Level, std::string_view) {});
}

void complain(std::string_view error) {
  log::flush();
  std::cerr << printable(error) << '\n';
}

bool print(const Note& note) {
  if (!note.output.empty()) std::cout << note.output << '\n' << std::flush;
  if (!note.error.empty()) complain(note.error);
  return true;
}

ExitStatus misused(const std::string& error) {
  complain(error);
  return exit_bad_input;
}

}  // namespace multidrop::cli
