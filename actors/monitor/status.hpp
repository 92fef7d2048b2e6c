#pragma once

#include "actors/monitor/sight.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {

struct gathered_progress {
  sight seen;
  repair_progress progress;
  coverage known;
};

/// Adds up what the monitors of all serving nodes have found. The node must have a map.
task<gathered_progress> gather_progress(service& self, uint32_t tasks);

/// The state of the whole store; without a quorum, what this node can tell.
task<store_status> collect_status(service& self, uint32_t tasks);

}  // namespace strew
