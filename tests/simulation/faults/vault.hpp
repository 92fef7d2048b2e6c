#pragma once

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// Starts a node's actors; on the first node, also what its gateway does about lifecycle rules.
void start_with_lifecycle(node_context& node, const node_settings& settings, file_system& disks);

/// A bucket in which all would be destroyed by a clock that ran a year ahead: it has thirty days of history, a rule
/// that expires objects after ninety, and a version that is locked for two hundred.
class vault {
public:
  explicit vault(stage shared) : stage_(shared) {}

  result<> fill();

  /// Tries to remove the locked version, and writes, so that the bucket has something to reclaim.
  void pester();

  /// Whether all is still there, but for the one object whose date has really come.
  result<> check();

  result<> empty();

private:
  result<> run_a_clock_ahead(unsigned node);
  task<> try_the_lock();

  stage stage_;
  bucket_id id_{};
  std::string locked_version_;
  uint64_t first_version_ = 0;
  std::vector<std::shared_ptr<std::optional<result<>>>> attempts_;
  bool lock_broken_ = false;
};

}  // namespace strew::test
