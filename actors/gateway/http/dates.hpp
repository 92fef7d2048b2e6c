#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "storage/time.hpp"

namespace strew {

constexpr wall_time wall_day = wall_second * 24 * 3600;

/// Sun, 06 Nov 1994 08:49:37 GMT
std::string http_date(wall_time time);
/// 1994-11-06T08:49:37.000Z, with six decimals only if three are too few.
std::string iso_date(wall_time time);
/// 19941106T084937Z
std::string compact_date(wall_time time);

/// Also takes HTTP's two obsolete forms, and numeric zones.
std::optional<wall_time> parse_http_date(std::string_view text);
/// RFC 3339, or a bare day.
std::optional<wall_time> parse_iso_date(std::string_view text);
std::optional<wall_time> parse_compact_date(std::string_view text);

/// HTTP's dates have no fractions, so times are shown and compared without them.
constexpr wall_time whole_seconds(wall_time time) {
  return time - time % wall_second;
}

}  // namespace strew
