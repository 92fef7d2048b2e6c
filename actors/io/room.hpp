#pragma once

#include "actors/runtime/board.hpp"
#include "storage/drive/limits.hpp"

namespace strew {

/// How much room the drives that take writes have, going by the one with the least.
struct room_left {
  explicit room_left(const liveness& live);

  uint64_t step_bytes = UINT64_MAX;  ///< What one step of reclaiming may write, before coding.
  uint64_t head_bytes = UINT64_MAX;  ///< What a bucket's head may hold. Unbounded unless a drive is full.
};

}  // namespace strew
