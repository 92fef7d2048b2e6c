#pragma once

// Sizes and lengths of time, as people type and read them.

#include <string>
#include <string_view>

#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew {

/// "4096", "10 MiB", "1.5G", "2TB". K, M, G, T and P count in 1024s, alone or with "i"; with just "B", in 1000s.
result<uint64_t> parse_size(std::string_view text);
/// "0", "90s", "10m", "1h30m", "1.5 hours", "7 days", "6mo" of 30 days each, "1y" of 365. At most 100 years.
result<duration> parse_duration(std::string_view text);
/// The same, but it refuses "6M", which people write for minutes and for months.
result<duration> parse_period(std::string_view text);

/// "512 B", "1.5 MiB".
std::string human_size(uint64_t bytes);
/// "250ms", "45s", "1h 30m", "7d": the two largest units.
std::string human_duration(duration span);
/// "1 drive", "1,200 drives".
std::string counted(uint64_t count, std::string_view noun);

}  // namespace strew
