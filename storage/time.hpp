#pragma once

#include <chrono>
#include <cstdint>

namespace strew {

using namespace std::chrono_literals;

/// Readings of a steady clock, for timeouts. They are always passed in.
using instant = std::chrono::steady_clock::time_point;
using duration = std::chrono::steady_clock::duration;

/// The time of day as it is stored: microseconds since 1970.
using wall_time = int64_t;
constexpr wall_time wall_second = 1'000'000;

/// A reading of the machine's clock that cannot step, and that outlasts a process but not a boot.
struct boot_time {
  uint64_t boot = 0;
  int64_t uptime = 0;  ///< In microseconds, sleep included.
};

constexpr int64_t to_micros(duration span) {
  return std::chrono::duration_cast<std::chrono::microseconds>(span).count();
}

}  // namespace strew
