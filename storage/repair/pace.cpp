#include "storage/repair/pace.hpp"

#include <algorithm>

namespace strew {
namespace {

/// More tasks are let in while they end sooner than this, and fewer while they do not: a request that waits long in a
/// unit's queue gains nothing, and times out in the end.
constexpr duration brisk_task = 3s;
/// How much unused allowance may be saved up.
constexpr duration burst = 100ms;

/// The slices that it reads, and those that it makes.
uint64_t memory_for(const repair_task& task) {
  constexpr uint64_t overhead = uint64_t{32} << 10U;
  return task.bytes + (task.bytes / 2) + overhead;
}

}  // namespace

std::optional<instant> repair_pace::start_time(const repair_task& task, uint64_t limit) const {
  const bool fits =
      tasks_under_way_ < tasks_allowed_ && bytes_under_way_ + memory_for(task) <= std::min(limit, memory_bytes_);
  if (tasks_under_way_ > 0 && !fits) return std::nullopt;
  return within_limit_at_;
}

void repair_pace::started(const repair_task& task) {
  bytes_under_way_ += memory_for(task);
  ++tasks_under_way_;
}

void repair_pace::finished(const repair_task& task, instant began, instant now, uint64_t written_bytes,
                           uint64_t limit) {
  // Only as far as they are used: large segments meet the bound on memory first.
  const size_t wanted =
      now - began < brisk_task ? tasks_allowed_ + (2 * tasks_under_way_ >= tasks_allowed_ ? 3 : 0) : tasks_allowed_ - 1;
  tasks_allowed_ = std::clamp(wanted, fewest_tasks_at_once, max_tasks_at_once);
  bytes_under_way_ -= memory_for(task);
  --tasks_under_way_;
  const std::chrono::microseconds cost(written_bytes * wall_second / limit);
  within_limit_at_ = std::max(within_limit_at_, now - burst) + cost;
}

}  // namespace strew
