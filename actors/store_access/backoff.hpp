#pragma once

#include "actors/framework/service.hpp"

namespace strew {

/// Paces the repeats of a request that is safe to repeat.
class backoff {
public:
  /// Long enough for a dead node to be noticed and its work taken over; short enough to refuse within seconds.
  static constexpr duration usual_patience = 3s;

  explicit backoff(service& self, duration patience = usual_patience)
      : self_(self), patience_(patience), began_(self.now()) {}

  /// Waits a little if the failure may pass and there is patience left, counted from the first failure. Otherwise
  /// yields the failure, as `unavailable` if it is one that only means something inside the cluster.
  /// Patience ends early on a node that lacks a quorum: see `board::refuses_from`.
  task<> after(error failure);

private:
  instant refusal() const;

  service& self_;
  duration patience_;
  instant began_;
  duration pause_ = 4ms;
  std::optional<instant> end_;
  bool keeper_told_ = false;
};

}  // namespace strew
