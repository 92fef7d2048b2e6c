#include "storage/drive/call_timer.hpp"

#include <algorithm>
#include <utility>
#include <vector>

namespace strew {
namespace {

/// A tenth of what a hard disk streams, since several threads share its arm.
constexpr uint64_t slowest_bytes_per_second = uint64_t{16} << 20U;
constexpr size_t calls_remembered = 5;
constexpr duration calls_count_for = 30s;
constexpr duration longest_watched_step = 1s;

/// What at least three of the last five calls took.
duration usual_of(const std::deque<duration>& delays) {
  std::vector<duration> sorted(delays.begin(), delays.end());
  sorted.resize(calls_remembered);
  std::ranges::sort(sorted);
  return sorted[calls_remembered / 2];
}

}  // namespace

call_timer::timing::timing(call_timer& timer, call_kind kind, uint64_t bytes) : timer_(timer) {
  const instant now = timer.clock_();
  const std::lock_guard lock(timer_.mutex_);
  // Names and sizes come from the system's cache, and wake no disk.
  if (kind != call_kind::look && now - std::exchange(timer_.last_used_, now).value_or(now) >= may_sleep_after) {
    timer_.awake_at_ = now + spin_up_time;
  }
  const instant due =
      std::max(now, timer_.awake_at_) + std::chrono::microseconds(bytes * wall_second / slowest_bytes_per_second);
  call_ = timer_.open_.insert(timer_.open_.end(), {kind, due, due});
}

call_timer::timing::~timing() {
  const instant now = timer_.clock_();
  const std::lock_guard lock(timer_.mutex_);
  if (const auto kind = static_cast<size_t>(call_->kind); kind < compared_kinds) {
    auto& [delays, last] = timer_.recent_.at(kind);
    delays.push_back(std::max(now - call_->due, duration::zero()));
    if (delays.size() > calls_remembered) delays.pop_front();
    last = now;
  }
  // A sync, unlike a read, cannot have been answered from the cache.
  if (call_->kind == call_kind::sync) timer_.awake_at_ = {};
  timer_.open_.erase(call_);
}

call_timer::reading call_timer::read() {
  const instant now = clock_();
  const std::lock_guard lock(mutex_);
  reading found;
  const auto count = [&](duration usual, duration worst) {
    found.usual = std::max(found.usual.value_or(usual), usual);
    found.worst = std::max({found.worst, usual, worst});
  };
  for (auto& [delays, last] : recent_) {
    if (now - last > calls_count_for) delays.clear();
    if (delays.empty()) continue;
    const duration usual = usual_of(delays);
    count(usual, delays.back());
    if (std::max(usual, delays.back()) >= slow_call / 2 && now - last >= longest_watched_step) found.wants_test = true;
  }
  for (auto& call : open_) {
    if (now <= call.seen) continue;
    call.late += std::min(now - std::exchange(call.seen, now), longest_watched_step);
  }
  for (const auto& call : open_) {
    if (static_cast<size_t>(call.kind) < compared_kinds) count(call.late, call.late);
    const bool changes =
        call.kind == call_kind::write || call.kind == call_kind::sync || call.kind == call_kind::long_write;
    if (call.late >= hung_call) (changes ? found.writes_hang : found.reads_hang) = true;
  }
  return found;
}

}  // namespace strew
