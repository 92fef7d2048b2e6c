#pragma once

#include <set>

#include "actors/framework/node_context.hpp"
#include "tests/simulation/harness/world.hpp"

namespace strew::test {

/// Carries frames between nodes, as bytes. The caller stands outside it, as a gateway's user does: its frames are
/// never lost, repeated or late, and carry no logical clock from one node to another.
class sim_network {
public:
  /// Set these at will. Frames overtake each other whenever their delays differ.
  struct weather {
    duration least_delay = 100us;
    duration most_delay = 300us;
    unsigned lost_per_mille = 0;
    unsigned repeated_per_mille = 0;
    unsigned straggling_per_mille = 0;  ///< Delayed by up to `straggle` more.
    duration straggle = 3s;
  };

  struct counts {
    uint64_t sent = 0;
    uint64_t bytes = 0;
    uint64_t lost = 0;
    uint64_t repeated = 0;
    uint64_t straggled = 0;
    uint64_t cut_off = 0;
  };

  sim_network(sim_world& world, node_id caller) : world_(world), caller_(caller) {}

  /// Sets the node's way out.
  void plug(node_context& node);
  /// What the caller still awaits from the node fails at once.
  void unplug(node_id node);

  /// One way only.
  void cut(node_id from, node_id to) { cuts_.emplace(from, to); }
  void heal() { cuts_.clear(); }

  /// Sums up every frame and its time. Two runs from one seed agree on it.
  uint64_t fingerprint() const { return fingerprint_; }

  weather conditions;
  counts seen;
  /// Sees each frame between two nodes as it leaves, and drops it by returning true.
  std::function<bool(const frame&)> drop_if;
  /// Added to every frame to or from the node.
  std::map<node_id, duration> distances;

private:
  class way_out;

  void send(node_context& from, const frame& message);
  void carry(const buffer& bytes, duration delay);
  void arrive(const buffer& bytes);
  bool by_chance(unsigned per_mille, uint64_t& count);

  sim_world& world_;
  node_id caller_;
  std::map<node_id, node_context*> nodes_;
  std::set<std::pair<node_id, node_id>> cuts_;
  std::map<uint64_t, frame> awaited_;  ///< The caller's requests by call, without their bodies.
  uint64_t fingerprint_ = 0;
};

}  // namespace strew::test
