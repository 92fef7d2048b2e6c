#pragma once

// What an operator does to a store in the simulation.

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// Gives one order, and does not wait to see what becomes of it: reclaim, scrub, grow, drain, make a bucket, or
/// add, widen, convert or remove a policy.
void give_some_order(stage shared);

/// Drains the last node, or, if it `may_die`, stops it and gives its drives up. No node is added from then on.
void begin_departure(stage shared, bool may_die);
/// Orders the removal of the last node, which the store must refuse for as long as it needs that.
void try_removal(stage shared);
/// On a store that has been mended: removes the last node, if it has no drive in service.
result<> finish_departure(stage shared);

/// With no fault under way: restarts the nodes whose drives stopped taking writes, takes abandoned drives back, scrubs,
/// and waits until the monitors report full health.
result<> mend_store(stage shared);

/// Deletes the buckets that an order made, and was kept from deleting.
result<> finish_deleting_buckets(sim_cluster& cluster);

/// Runs a thorough pass of reclaiming on every node, to its end.
result<> reclaim_all(stage shared);

}  // namespace strew::test
