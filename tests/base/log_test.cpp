#include "base/log.h"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <future>

#include "base/detached_thread.h"

namespace multidrop {
namespace {

/// The log's output is set up once per process, so each of these runs in a new one.
class LogOutput : public testing::Test {
 protected:
  LogOutput() { GTEST_FLAG_SET(death_test_style, "threadsafe"); }
};

[[noreturn]] void finish(int status = 0) {
  log::flush();
  std::exit(status);  // NOLINT(concurrency-mt-unsafe): that the exit is safe is under test.
}

void log_with_journal_stream(ino_t inode_offset) {
  struct stat output{};
  fstat(STDERR_FILENO, &output);
  const auto stream = fmt::format("{}:{}", output.st_dev, output.st_ino + inode_offset);
  setenv("JOURNAL_STREAM", stream.c_str(), 1);  // NOLINT(concurrency-mt-unsafe): no thread runs yet.
  log::debug("hidden");
  log::info("polling");
  log::error("lost");
  finish();
}

/// Returns the reading end.
int flood_a_pipe_that_nobody_reads(int lines) {
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) finish(1);
  dup2(ends[1], STDERR_FILENO);
  for (int line = 0; line < lines; ++line) log::info("{:100}", line);
  return ends[0];
}

/// Ends with status 0 if each line was either written or counted as dropped.
void count_lines_of_a_flood() {
  constexpr int lines = 10'000;
  FILE* output = fdopen(flood_a_pipe_that_nobody_reads(lines), "r");
  alarm(60);
  int written = 0;
  int dropped = 0;
  std::array<char, 256> line{};
  while (written + dropped < lines && fgets(line.data(), line.size(), output) != nullptr) {
    const std::string text = line.data();
    if (!text.contains("log lines were dropped")) {
      ++written;
    } else {
      dropped += std::stoi(text.substr(text.find("warning") + 7));
    }
  }
  finish(dropped > 0 && written + dropped == lines ? 0 : 1);
}

TEST_F(LogOutput, GivesTheJournalPrioritiesAndNoTimes) {
  EXPECT_EXIT(log_with_journal_stream(0), testing::ExitedWithCode(0), "^<6>polling\n<3>lost\n$");
}

TEST_F(LogOutput, GivesOtherReadersTimesAndLevels) {
  EXPECT_EXIT(log_with_journal_stream(1), testing::ExitedWithCode(0),
              "^[-0-9]{10}T[:.0-9]{12}Z info    polling\n.{24} error   lost\n$");
}

TEST_F(LogOutput, StallsNeitherCallerNorExitWhenNobodyReads) {
  EXPECT_EXIT((alarm(60), flood_a_pipe_that_nobody_reads(10'000), finish()), testing::ExitedWithCode(0), "");
}

TEST_F(LogOutput, CountsTheLinesThatItDrops) {
  EXPECT_EXIT(count_lines_of_a_flood(), testing::ExitedWithCode(0), "");
}

TEST(Log, MakesOneBoundedLineOfAnyText) {
  std::vector<std::string> lines;
  log::redirect([&](log::Level, std::string_view line) { lines.emplace_back(line); });
  log::warning("station {}", "a\n<3>forged");
  log::warning("{}", std::string(100'000, 'x'));
  log::redirect({});
  EXPECT_EQ(lines, (std::vector<std::string>{"station a\\x0A<3>forged", std::string(4096, 'x') + "..."}));
}

TEST(DetachedThread, BlocksSignalsWithoutChangingItsCreatorsMask) {
  const auto blocks_termination = [] {
    sigset_t mask;
    pthread_sigmask(SIG_SETMASK, nullptr, &mask);
    return sigismember(&mask, SIGTERM) == 1;
  };
  const auto answer = std::make_shared<std::promise<bool>>();
  auto blocked = answer->get_future();
  start_detached_thread("test", [=] { answer->set_value(blocks_termination()); });
  EXPECT_TRUE(blocked.get());
  EXPECT_FALSE(blocks_termination());
}

}  // namespace
}  // namespace multidrop
