#include "storage/drive_lag.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/drive/call_timer.hpp"

namespace strew {
namespace {

constexpr uint64_t lagging_ratio = 5;
/// Longer than a stall of a file system that several drives share takes to show on all of them.
constexpr duration lagging_for = 4s;

}  // namespace

void lag_judge::judge(drive_report& report, const std::function<std::vector<uint64_t>()>& others, instant now) {
  // A slow drive that hangs for a while is not well for having answered.
  if (report.condition != drive_condition::working) return;
  // It takes half as much to stay slow as to become so, or a drive on the edge would come and go.
  const uint64_t delay = report.delay_micros * (slow_ ? 2 : 1);
  const bool delayed = std::cmp_greater_equal(delay, to_micros(slow_call));
  bool lags = delayed;
  if (delayed) {
    auto delays = others();
    std::erase(delays, 0);  // idle drives tell nothing
    std::ranges::sort(delays);
    lags = delays.empty() ? slow_ : delay >= lagging_ratio * delays[delays.size() / 2];
  }
  if (lags) lagged_at_ = now;
  // A stall of the other drives does not make a slow one well.
  if (!lags && !(slow_ && delayed && now - lagged_at_ < lagging_for)) {
    *this = {};
    return;
  }
  if (!suspect_since_) suspect_since_ = now;
  slow_ = now - *suspect_since_ >= lagging_for;
  if (!slow_) return;
  report.condition = drive_condition::slow;
  report.problem = "it is much slower than the other drives, so writes go round it; check its cable, or replace it";
}

}  // namespace strew
