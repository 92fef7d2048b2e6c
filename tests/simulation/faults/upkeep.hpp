#pragma once

// What an operator does to a store in the simulation.

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// Gives one order, and does not wait to see what becomes of it: reclaim, scrub, grow, drain, widen, add a policy or
/// make a bucket.
void give_some_order(stage shared);

/// With no fault under way: restarts the nodes whose drives stopped taking writes, takes abandoned drives back, scrubs,
/// and waits until the monitors report full health.
result<> mend_store(stage shared);

/// Deletes the buckets that an order made, and was kept from deleting.
result<> finish_deleting_buckets(sim_cluster& cluster);

/// Runs a thorough pass of reclaiming on every node, to its end.
result<> reclaim_all(stage shared);

}  // namespace strew::test
