#pragma once

#include <algorithm>

#include "storage/time.hpp"

namespace strew {

/// About the least that something has taken lately: what it costs however little it carries. Zero until it is told.
class recent_least {
public:
  void note(duration took) { least_ = least_ == duration() ? took : std::min(took, least_ + (least_ / 32) + 1us); }
  duration value() const { return least_; }

private:
  duration least_{};
};

}  // namespace strew
