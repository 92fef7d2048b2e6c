#include "actors/gateway/request_gate.hpp"

#include "actors/framework/platform.hpp"

namespace strew {

void request_gate::leave::operator()(request_gate* gate) const {
  const instant now = gate->world_.now();
  gate->last_used_ = now;
  // One that ends together with the signal may well have been answered before it.
  if (now - quiet_when_idle >= gate->stop_began_.load()) gate->in_use_ = true;
  --gate->under_way_;
}

result<request_gate::pass> request_gate::enter() {
  if (stopping() && world_.now() >= stop_began_.load() + late_request_time) {
    return fail(errc::unavailable, "the node is stopping; try another, or try again shortly");
  }
  ++under_way_;
  if (stopping()) in_use_ = true;
  return pass(this);
}

void request_gate::note_probe(bool ready) {
  // Whoever asks may have been told a moment ago that it is ready, and has others still to tell.
  const bool first_refusal = stopping() && !in_use_.exchange(true);
  if (ready || first_refusal) last_used_ = world_.now();
}

void request_gate::begin_stopping() {
  stop_began_ = world_.now();
}

bool request_gate::finished() const {
  const instant now = world_.now();
  return under_way_ == 0 && now >= last_used_.load() + (in_use_ ? quiet_when_in_use : quiet_when_idle);
}

}  // namespace strew
