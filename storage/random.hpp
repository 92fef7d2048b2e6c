#pragma once

#include <cstdint>

#include "codec/checksum.hpp"

namespace strew {

/// Numbers from a seed, for IDs, placement and back-off. Not for secrets.
class random_source {
public:
  explicit random_source(uint64_t seed) : state_(seed) {}

  /// Never zero, which IDs keep for "none".
  uint64_t next() {
    state_ += 0x9e3779b97f4a7c15U;
    const uint64_t value = mix(state_);
    return value == 0 ? 1 : value;
  }

  uint64_t below(uint64_t bound) { return next() % bound; }

private:
  uint64_t state_;
};

}  // namespace strew
