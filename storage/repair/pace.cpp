#include "storage/repair/pace.hpp"

#include <algorithm>

namespace strew {
namespace {

// Windows are in bytes of segments. A small segment counts as more, since it costs syncs and messages all the same.
constexpr uint64_t free_window = uint64_t{32} << 20U;
constexpr uint64_t yielding_window = uint64_t{4} << 20U;
constexpr uint64_t least_weight = uint64_t{512} << 10U;

constexpr int rest_factor = 3;
constexpr duration longest_rest = 1s;
/// How much unused allowance may be saved up.
constexpr duration burst = 100ms;

uint64_t weight_of(const repair_task& task) {
  return std::max<uint64_t>(task.bytes, least_weight);
}

}  // namespace

duration rest_after(duration took) {
  return std::min(took * rest_factor, longest_rest);
}

std::optional<instant> repair_pace::start_time(const repair_task& task, bool yielding, uint64_t limit) const {
  const uint64_t window = std::min(limit, yielding ? yielding_window : free_window);
  if (under_way_ > 0 && under_way_ + weight_of(task) > window) return std::nullopt;
  return yielding ? std::max(within_limit_at_, rested_at_) : within_limit_at_;
}

void repair_pace::started(const repair_task& task) {
  under_way_ += weight_of(task);
}

void repair_pace::finished(const repair_task& task, instant began, instant now, uint64_t written_bytes,
                           uint64_t limit) {
  under_way_ -= weight_of(task);
  const std::chrono::microseconds cost(written_bytes * wall_second / limit);
  within_limit_at_ = std::max(within_limit_at_, now - burst) + cost;
  rested_at_ = std::max(rested_at_, now + rest_after(now - began));
}

}  // namespace strew
