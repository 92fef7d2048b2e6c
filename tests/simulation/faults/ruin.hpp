#pragma once

// More damage than the policy promises to survive, to a store that is at rest and in full health.

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// One drive more than the first policy's m loses all its slices. Just those objects may be gone that have too few
/// left; the store must name exactly them, and every bucket must list all its keys and take writes.
result<> lose_too_many_drives(stage shared, const std::vector<bucket_id>& buckets);

/// A node of the bucket's tree loses all its slices. The store must say so, and go on with all the keys outside it,
/// through writes and reclaiming, until an operator gives it up.
result<> lose_a_tree_node(stage shared, bucket_id bucket);

}  // namespace strew::test
