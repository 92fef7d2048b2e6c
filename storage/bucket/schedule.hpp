#pragma once

// When a schedule takes a snapshot, and which it keeps. Periods go by UTC, and weeks begin on Monday.

#include "messages/bucket.hpp"
#include "messages/map.hpp"
#include "storage/time.hpp"

namespace strew {

/// Of a bucket's 1,000 snapshots, this leaves some to be taken by hand.
constexpr unsigned max_scheduled_snapshots = 900;

struct schedule_period {
  std::string_view name;
  uint16_t snapshot_schedule::* kept;
  int64_t (*number_at)(wall_time);
};

/// Shortest first.
std::span<const schedule_period> schedule_periods();

/// Whether `now` is in another period than `last`, of any length that the schedule keeps.
bool is_snapshot_due(const snapshot_schedule& schedule, wall_time last, wall_time now);

std::string scheduled_snapshot_name(wall_time now);

/// Keeps those made by hand, the newest, and the first of each of the latest periods that have one. It counts periods
/// with a snapshot and not time, so neither a stopped store nor a wrong clock makes it remove more.
void thin_snapshots(std::vector<snapshot>& oldest_first, const snapshot_schedule& schedule);

}  // namespace strew
