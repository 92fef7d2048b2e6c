#pragma once

#include <sys/types.h>

#include <atomic>
#include <string>
#include <vector>

#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew {

/// Runs programs, one at a time, and never waits long for one. For one thread.
class child_runner {
public:
  static constexpr size_t max_output_bytes = size_t{1} << 20U;

  child_runner() = default;
  child_runner(const child_runner&) = delete;
  ~child_runner() { reap(); }

  /// What the program, found on PATH, prints; its exit status is not looked at. `not_found` if there is none. It is
  /// killed if it takes longer than `limit`, prints too much, or `give_up` is set.
  result<std::string> run(std::vector<std::string> words, duration limit, const std::atomic<bool>& give_up);
  /// Collects the programs that have ended.
  void reap();

private:
  std::vector<pid_t> unreaped_;  ///< One that waits for a dead disk outlives even SIGKILL.
};

}  // namespace strew
