#pragma once

// Turning what a user names into a version.

#include "messages/history.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

struct resolved_point {
  strew::mark mark{};
  std::optional<bucket_state> snapshot_state{};  ///< Set if a snapshot was named.
};

/// Reads words as a snapshot's name, as a version and as "now"; "snapshot:NAME" and "version:N" as only that.
point point_from_words(std::string_view words);

/// Refuses a point that is unknown, older than `cutoff` allows, or ambiguous, naming the nearest that exist.
task<resolved_point> resolve_point(history_reader history, point wanted, wall_time cutoff, wall_time now);

/// Snapshot names become part of bucket names, so they follow the same rules.
result<> check_snapshot_name(std::string_view name);
error no_such_snapshot(std::string_view name, const std::vector<snapshot>& all);

/// What follows "--at--" in a bucket's name, if no snapshot is called that: a time such as 20260131t140500z; or, from
/// the command line, WORDS@TIMES. Nothing if it is neither.
std::optional<point> point_of_view(std::string_view name);

/// At most two times in microseconds, separated by a comma. Only a user's machine knows what their words may mean.
result<std::vector<wall_time>> parse_point_times(std::string_view listed);

inline wall_time second_ending(wall_time time) {
  return (time + wall_second - 1) / wall_second;
}

/// RFC 3339 in UTC, rounded up to the second, so that it names a time at which the version was there.
std::string format_time(wall_time time);

}  // namespace strew
