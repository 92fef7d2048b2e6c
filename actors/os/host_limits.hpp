#pragma once

#include <cstdint>

namespace strew {

/// The budget of a node that was given none: a quarter of the machine's memory up to 16 GiB, and no more than three
/// quarters of what its control groups or resource limits allow.
uint64_t default_memory_budget();

/// Whether a control group gives the process a quota of processor time.
bool processor_time_is_rationed();

}  // namespace strew
