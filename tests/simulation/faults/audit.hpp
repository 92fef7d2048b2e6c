#pragma once

// Checks of a store at rest that go by what its drives hold, not by what its monitors say.

#include "tests/simulation/harness/cluster.hpp"

namespace strew::test {

/// Every segment has each of its group's slices, undamaged, with the policy's k or the index's, on as many different
/// drives. Every member of every record holds its newest revision.
result<> audit_tolerance(sim_cluster& cluster);

/// With all objects removed and reclaimed, next to nothing is left of the slices, or of the files that held them.
result<> audit_space(sim_cluster& cluster);

}  // namespace strew::test
