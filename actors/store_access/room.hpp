#pragma once

#include "actors/framework/board.hpp"
#include "actors/framework/service.hpp"
#include "storage/drive/limits.hpp"

namespace strew {

/// How much room the drives that take writes have, going by the one with the least.
struct room_left {
  explicit room_left(const liveness& live);

  uint64_t step_bytes = UINT64_MAX;  ///< What one step of reclaiming may write, before coding.
  uint64_t head_bytes = UINT64_MAX;  ///< What a bucket's head may hold.
};

/// For one change that a catalog has no room to record.
class room_waiter {
public:
  explicit room_waiter(service& self) : self_(self) {}

  /// Has the reclaimer beside the catalog make room. Succeeds if the change is worth sending again.
  task<> wait_for(address_of<role::catalog> catalog);

private:
  service& self_;
  std::optional<instant> deadline_;
  int tries_in_vain_ = 0;
};

}  // namespace strew
