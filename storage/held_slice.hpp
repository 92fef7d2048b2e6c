#pragma once

#include <span>

#include "messages/slice.hpp"

namespace strew {

/// A slice, and the drive on which it was found.
struct held_slice {
  drive_id drive{};
  slice_info info{};
};

/// How many more drives a segment can lose, going by its good slices with that k. If it is negative, so many slices are
/// lacking.
int tolerance_of(std::span<const held_slice> slices, unsigned k);

}  // namespace strew
