#pragma once

// The store's time. A machine's time of day can jump by years, and history, lifecycle rules and object locks all end by
// a date. So each node keeps the time by a clock that cannot step, and only checks it against most nodes' time of day.
//
// It has two hands, because the two uses fear opposite errors. What is removed too early is gone, so `expiring` follows
// a jump only after a day, and counts the time that the store was off as a jump. What is stamped too early looks older
// than it is, so `stamping` follows a forward jump sooner, and is never behind `expiring`.

#include <string>
#include <vector>

#include "messages/clock.hpp"
#include "storage/time.hpp"

namespace strew {

/// Clocks that differ by no more than this agree, and the hands drift towards them.
constexpr wall_time clock_slack = 2 * wall_second;
constexpr wall_time stamping_patience = 900 * wall_second;
constexpr wall_time expiring_patience = 86'400 * wall_second;

/// The latest time that more than half of the clocks have reached. There must be one.
wall_time majority_time(std::vector<wall_time> clocks);

/// What a node that starts can go by.
struct clock_evidence {
  std::optional<clock_reading> own{};    ///< Its last reading in the cluster map.
  std::vector<clock_reading> stored{};   ///< Every node's.
  std::vector<clock_reading> running{};  ///< Those that the nodes which are up have now.
};

clock_reading start_clock(const clock_evidence& evidence, boot_time now, wall_time majority);
void advance_clock(clock_reading& clock, boot_time now, wall_time majority);

inline wall_time stamping_time(const clock_reading& clock) {
  return std::max(clock.stamping.time, clock.expiring.time);
}

inline wall_time expiring_time(const clock_reading& clock, wall_time majority) {
  return std::min(clock.expiring.time, majority);
}

/// Whether a restart would lose something worth a write of the cluster map, if it went on from `stored`.
bool worth_storing(const clock_reading& clock, const std::optional<clock_reading>& stored);

/// Words for an operator, if a node's time of day is that far ahead of the store's time, and that is too far.
std::optional<std::string> clock_complaint(const std::string& node, wall_time lead);

/// The same, if expiry is far behind.
std::optional<std::string> expiry_complaint(wall_time lag);

}  // namespace strew
