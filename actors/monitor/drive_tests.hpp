#pragma once

#include "actors/monitor/sight.hpp"

namespace strew {

/// Test writes. A unit describes its drive from memory, so heartbeats alone miss a disk that hangs or fails quietly.
/// A drive is tested now and then, whenever its error count rises, and over and over while it fails.
class drive_tests {
public:
  explicit drive_tests(service& self) : self_(self) {}

  /// Starts the tests that are due. Only the steward runs any.
  void start_due(const sight& seen);

  bool failing(drive_id drive) const;
  std::vector<drive_id> failing_drives() const;

private:
  struct history {
    instant tested{};
    uint64_t errors = 0;
    bool running = false;
    bool failing = false;
  };

  task<> test(drive_id drive);

  service& self_;
  std::map<drive_id, history> drives_;
};

}  // namespace strew
