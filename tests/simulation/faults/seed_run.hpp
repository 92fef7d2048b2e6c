#pragma once

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

struct seed_report {
  result<> verdict = done{};
  event_counts counts{};
  uint64_t fingerprint = 0;  ///< Equal for equal runs.
};

/// Runs one cluster, of a shape that follows from the seed, through rounds of users, orders, mishaps and damage. After
/// each round the store must mend itself; at the end it must survive as many lost drives as its policy promises, and
/// give all its space back. All along, what users are told must be linearizable.
seed_report run_seed(uint64_t seed);

}  // namespace strew::test
