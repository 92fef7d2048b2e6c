#include "storage/bucket/schedule.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <ctime>

namespace strew {
namespace {

constexpr wall_time schedule_hour = 3600 * wall_second;
constexpr wall_time schedule_day = 24 * schedule_hour;

tm calendar_at(wall_time time) {
  const time_t seconds = time / wall_second;
  tm parts{};
  gmtime_r(&seconds, &parts);
  return parts;
}

}  // namespace

std::span<const schedule_period> schedule_periods() {
  static constexpr std::array<schedule_period, 5> periods{{
      {"hourly", &snapshot_schedule::hourly, [](wall_time time) { return time / schedule_hour; }},
      {"daily", &snapshot_schedule::daily, [](wall_time time) { return time / schedule_day; }},
      // 1970 began on a Thursday.
      {"weekly", &snapshot_schedule::weekly, [](wall_time time) { return ((time / schedule_day) + 3) / 7; }},
      {"monthly", &snapshot_schedule::monthly,
       [](wall_time time) { return (int64_t{12} * calendar_at(time).tm_year) + calendar_at(time).tm_mon; }},
      {"yearly", &snapshot_schedule::yearly, [](wall_time time) { return int64_t{calendar_at(time).tm_year}; }},
  }};
  return periods;
}

bool is_snapshot_due(const snapshot_schedule& schedule, wall_time last, wall_time now) {
  return std::ranges::any_of(schedule_periods(), [&](const schedule_period& period) {
    return schedule.*period.kept > 0 && period.number_at(last) != period.number_at(now);
  });
}

std::string scheduled_snapshot_name(wall_time now) {
  const tm parts = calendar_at(now);
  return fmt::format("auto-{}-{:02}-{:02}t{:02}z", parts.tm_year + 1900, parts.tm_mon + 1, parts.tm_mday,
                     parts.tm_hour);
}

void thin_snapshots(std::vector<snapshot>& oldest_first, const snapshot_schedule& schedule) {
  std::vector<const snapshot*> scheduled;
  for (const snapshot& one : oldest_first) {
    if (one.scheduled) scheduled.push_back(&one);
  }
  if (scheduled.empty()) return;
  std::vector<std::string> kept(1, scheduled.back()->name);
  for (const schedule_period& period : schedule_periods()) {
    unsigned left = schedule.*period.kept;
    for (size_t at = scheduled.size(); at-- > 0 && left > 0;) {
      if (at > 0 && period.number_at(scheduled[at - 1]->created) == period.number_at(scheduled[at]->created)) continue;
      kept.push_back(scheduled[at]->name);
      --left;
    }
  }
  std::erase_if(oldest_first,
                [&](const snapshot& one) { return one.scheduled && std::ranges::count(kept, one.name) == 0; });
}

}  // namespace strew
