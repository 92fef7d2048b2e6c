#pragma once

// Turning what a user names into a version, and comparing versions.

#include "messages/history.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

struct resolved_point {
  strew::mark mark{};
  std::optional<bucket_state> snapshot_state{};  ///< Set if a snapshot was named.
};

/// Reads words as a snapshot's name and as a version; "snapshot:NAME" and "version:N" as only that.
point point_from_words(std::string_view words);

/// Refuses a point that is unknown, older than `cutoff` allows, or ambiguous, naming the nearest that exist.
task<resolved_point> resolve_point(history_reader history, point wanted, wall_time cutoff, wall_time now);

/// Snapshot names become part of bucket names, so they follow the same rules.
result<> check_snapshot_name(std::string_view name);
error no_such_snapshot(std::string_view name, const std::vector<snapshot>& all);

/// One page of the keys whose latest version differs.
task<diff_bucket::reply> diff_page(bucket_view from, bucket_view to, std::string after, uint32_t limit);

/// Fails with `retained` if going from `present` to `target` would remove a locked version or weaken its lock.
task<> check_locks_survive(bucket_view present, bucket_view target, wall_time now);

task<list_history::reply> history_page(history_reader history, list_history request, wall_time cutoff);

/// RFC 3339 in UTC, rounded up to the second, so that it names a time at which the version was there.
std::string format_time(wall_time time);

}  // namespace strew
