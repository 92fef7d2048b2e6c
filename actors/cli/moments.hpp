#pragma once

// Points in time, as people type and read them.

#include <string>
#include <vector>

#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew {

/// The times that the words can mean: RFC 3339; "2026-01-31 14:05", "2026-01-31" or "14:05" in local time; "10m ago";
/// "yesterday", which is 24 hours ago, or "yesterday 14:05".
/// None if they are no time at all, and two for a local time that came twice. An impossible date or time is an error.
result<std::vector<wall_time>> parse_moment(std::string_view words, wall_time now);

/// An RFC 3339 time as "2026-01-31 14:05:09 +0100" in local time, which `parse_moment` reads anywhere.
std::string local_time(const std::string& rfc3339);
/// The same for a time that S3 has cut down to its second. It shows the end of that second, as history does.
std::string listed_time(const std::string& rfc3339);

}  // namespace strew
