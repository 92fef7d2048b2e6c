#pragma once

#include "actors/framework/waiting.hpp"
#include "messages/monitor.hpp"

namespace strew {

/// Notices whether users are sending requests to this node. Ask it at least once a second.
class user_activity {
public:
  bool busy(service& self);

private:
  uint64_t requests_ = 0;
  std::optional<instant> moved_;
};

/// What the other nodes' monitors are at. They are asked only while there is something to decide.
class peer_monitors {
public:
  explicit peer_monitors(service& self);

  /// Asks again, unless the last answers are fresh.
  task<> refresh();

  /// The worst class that another monitor has in hand.
  const std::optional<repair_class>& worst() const { return worst_; }
  bool busy_here() { return activity_.busy(self_); }
  bool busy_anywhere() { return busy_here() || busy_elsewhere_; }

private:
  task<> ask_all();

  service& self_;
  shared_round round_;
  user_activity activity_;
  std::optional<instant> heard_;
  std::optional<repair_class> worst_;
  bool busy_elsewhere_ = false;
};

}  // namespace strew
