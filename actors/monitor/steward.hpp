#pragma once

#include "actors/monitor/sight.hpp"
#include "storage/repair/drive_states.hpp"

namespace strew {

/// Keeps drive states and columns in the map true to what the drives do. Every monitor watches, so that any can take
/// over at once, but only the steward changes the map. Two that both think they are do no harm.
class steward {
public:
  steward(service& self, duration grace) : self_(self), grace_(grace) {}

  /// Runs for as long as the service.
  task<> run();

private:
  using observations = std::map<drive_id, drive_observation>;

  observations observe(const sight& seen);
  task<> act(sight seen, observations observed);
  task<> drain_failing(const sight& seen);
  task<> revise_states(const sight& seen, const observations& observed);
  task<> rebalance(const sight& seen);

  service& self_;
  duration grace_;

  std::map<drive_id, instant> down_since_;
  uint64_t rehomed_basis_ = 0;   ///< Under this, no column of a leaving drive can move.
  uint64_t balanced_basis_ = 0;  ///< Under this, no move would improve the balance.
  uint64_t step_basis_ = 0;
  instant step_began_{};
  instant next_step_{};
};

}  // namespace strew
