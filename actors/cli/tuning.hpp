#pragma once

#include "storage/time.hpp"

namespace strew {

/// Sets this process up to spend less on each small request. Whatever the system refuses stays as it was.
class process_tuner {
public:
  /// Make it before any thread starts.
  process_tuner();

  /// Call it about ten times a second. While the process keeps over half of the cores busy, a thread that is woken lets
  /// its waker finish, so work moves between threads in batches. At other times that would make it wait for strangers.
  void follow_load();

private:
  bool may_batch_;  ///< Not if the operator has chosen a policy.
  bool batching_ = false;
  instant measured_at_ = std::chrono::steady_clock::now();
  duration cpu_time_{};
};

}  // namespace strew
