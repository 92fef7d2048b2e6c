#pragma once

// Points in time, as people type and read them.

#include <string>
#include <vector>

#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew {

/// The times that the words can mean: RFC 3339; "2026-01-31 14:05", "2026-01-31" or "14:05" in local time; "10m ago".
/// None if they are no time at all, and two for a local time that came twice. An impossible date or time is an error.
result<std::vector<wall_time>> parse_moment(std::string_view words, wall_time now);

/// An RFC 3339 time as "2026-01-31 14:05:09" in local time.
std::string local_time(const std::string& rfc3339);

}  // namespace strew
