#pragma once

#include "actors/framework/service.hpp"
#include "messages/map.hpp"

namespace strew {

/// Runs this node's copy of the store's clock, and posts it for the node's actors. The rules are in
/// storage/store_clock.hpp.
class timekeeper {
public:
  explicit timekeeper(service& self) : self_(self) {}

  /// Starts the clock from what the map and the other nodes say, unless it is running.
  void start(const cluster_map& map);
  /// Checks it against the nodes' times of day. Call it every beat.
  void advance();
  /// As of now; nothing before the start.
  const std::optional<clock_reading>& read();

private:
  wall_time majority_at(boot_time now) const;

  service& self_;
  std::optional<clock_reading> clock_;
  bool disagrees_ = false;
};

}  // namespace strew
