#pragma once

#include "actors/framework/node_context.hpp"

namespace strew {

/// A stamp for a new version or upload, whose ID is that in hex. It ends in a letter, because some clients' XML parsers
/// turn an ID of digits alone into a number, and send it back without its leading zeros.
inline uint64_t new_serial(node_context& node) {
  while (true) {
    if (const uint64_t stamp = node.stamp(); stamp % 16 >= 10) return stamp;
  }
}

}  // namespace strew
