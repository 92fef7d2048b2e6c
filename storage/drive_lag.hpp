#pragma once

// Telling a drive that lags from a store that is busy: only the first is much slower than the other drives.

#include <functional>
#include <optional>
#include <vector>

#include "messages/unit.hpp"
#include "storage/time.hpp"

namespace strew {

/// Follows the reports of one drive.
class lag_judge {
public:
  /// Makes the report of a working drive say `slow`, if it has lagged for some seconds and has not recovered.
  /// `others` yields the `worst_micros` of the store's other drives.
  void judge(drive_report& report, const std::function<std::vector<uint64_t>()>& others, instant now);

private:
  std::optional<instant> suspect_since_;
  instant lagged_at_{};
  bool slow_ = false;
};

}  // namespace strew
