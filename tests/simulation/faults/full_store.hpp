#pragma once

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// Fills the drives with objects that are mostly index, so that no fold fits their reserve. The status must say so,
/// every object must then be deletable, also while nodes are killed, and the store must take writes again.
result<> fill_and_empty(stage shared);

}  // namespace strew::test
