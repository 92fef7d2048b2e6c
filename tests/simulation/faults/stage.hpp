#pragma once

#include "tests/simulation/harness/cluster.hpp"

namespace strew::test {

/// How often each fault, kind of work and recovery path was reached, by name.
using event_counts = std::map<std::string, uint64_t>;

/// What the parts of one run share.
struct stage {
  sim_cluster& cluster;
  event_counts& counts;

  uint64_t below(uint64_t bound) const { return cluster.world.random().below(bound); }
  bool one_in(uint64_t chances) const { return below(chances) == 0; }
  unsigned any_node() const { return static_cast<unsigned>(below(cluster.size())); }

  template <class T>
  T any_of(const std::vector<T>& choices) const {
    return choices.at(below(choices.size()));
  }

  /// Short spans are as likely as long ones.
  duration some_time(duration most) const { return cluster.world.between({}, most / (1U << below(8))); }

  /// Counts it, and shows it among the nodes' logs.
  void note(const std::string& event, const std::string& detail = {}) const {
    ++counts[event];
    cluster.caller().log().debug("{} {}", event, detail);
  }
};

}  // namespace strew::test
