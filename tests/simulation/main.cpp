// Runs many seeds of the simulation, or checks a history recorded from real processes.

#include <unistd.h>

#include <charconv>
#include <csignal>
#include <fstream>

#include "tests/simulation/checker/linearizability.hpp"
#include "tests/simulation/faults/seed_run.hpp"

namespace {

using namespace strew;
using namespace strew::test;

constexpr const char* how_to_call =
    R"(usage: simulate SEED [COUNT]     run COUNT seeds from SEED; STREW_SIM_LOG=1 shows all that happens
       simulate --history FILE   check that a recorded history is linearizable
)";

std::string& last_words() {
  static std::string words;
  return words;
}

void say_last_words(int signal) {
  std::ignore = ::write(STDOUT_FILENO, last_words().data(), last_words().size());
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

std::optional<uint64_t> parse_number(std::string_view text) {
  uint64_t number = 0;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), number);
  if (failure != std::errc{} || end != text.end()) return std::nullopt;
  return number;
}

int run_seeds(uint64_t first, uint64_t count) {
  for (const int signal : {SIGABRT, SIGSEGV, SIGTERM}) std::signal(signal, say_last_words);
  event_counts totals;
  uint64_t failed = 0;
  for (uint64_t seed = first; seed - first < count; ++seed) {
    last_words() = fmt::format("seed {} FAILED: the process ended\n", seed);
    const auto report = run_seed(seed);
    for (const auto& [event, times] : report.counts) totals[event] += times;
    if (count == 1) fmt::print("fingerprint {}\n", hex_id(report.fingerprint));
    if (report.verdict) continue;
    ++failed;
    fmt::print("seed {} FAILED: {}\n", seed, report.verdict.error().message);
    std::fflush(stdout);
  }
  for (const auto& [event, times] : totals) fmt::print("{:>14}  {}\n", times, event);
  fmt::print("{} of {} seeds passed\n", count - failed, count);
  return failed == 0 ? 0 : 1;
}

result<size_t> check_file(const std::string& path) {
  std::ifstream lines(path);
  if (!lines) return fail(errc::not_found, "cannot read it");
  TRY(const auto history, read_history(lines));
  TRY_OK(check_linearizable(history));
  return history.size();
}

}  // namespace

int main(int count, char** words) {
  const std::vector<std::string> arguments(words + 1, words + count);
  if (arguments.size() == 2 && arguments[0] == "--history") {
    const auto checked = check_file(arguments[1]);
    fmt::print("{}: {}\n", arguments[1],
               checked ? fmt::format("{} operations, linearizable", *checked) : checked.error().message);
    return checked ? 0 : 1;
  }
  const auto first = arguments.empty() ? std::nullopt : parse_number(arguments[0]);
  const auto seeds = arguments.size() == 2 ? parse_number(arguments[1]) : 1;
  if (first && seeds && arguments.size() <= 2) return run_seeds(*first, *seeds);
  fmt::print(stderr, "{}", how_to_call);
  return 2;
}
