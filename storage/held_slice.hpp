#pragma once

#include "messages/slice.hpp"

namespace strew {

/// A slice, and the drive on which it was found.
struct held_slice {
  drive_id drive{};
  slice_info info{};
};

}  // namespace strew
