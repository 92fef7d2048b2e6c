#pragma once

#include "tests/simulation/checker/operation.hpp"

namespace strew::test {

/// Succeeds if the operations can be put in one order that respects their times and in which every answer is right.
/// Fails with `conflict`, naming the operation that no order explains, or with `overloaded` if the search is too long.
result<> check_linearizable(const std::vector<operation>& recorded);

}  // namespace strew::test
