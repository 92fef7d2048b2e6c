#pragma once

#include "actors/framework/service.hpp"
#include "messages/monitor.hpp"

namespace strew {

/// A conversion writes before it removes, and a drive gives removed bytes back a few seconds later. So where room is
/// short, it goes only as fast as that room allows, and neither fills the drives nor strands segments half written.
class conversion_pace {
public:
  explicit conversion_pace(service& self) : self_(self) {}

  /// The bytes that this node's repairs may write in a second, and have under way, going by that task.
  uint64_t limit_for(const repair_task& task);

private:
  service& self_;
  uint64_t allowed_ = UINT64_MAX;
  instant next_look_{};
};

}  // namespace strew
