#pragma once

#include "codec/buffer.hpp"

namespace strew::test {

/// The same bytes for the same seed.
buffer random_bytes(size_t size, uint64_t seed);

}  // namespace strew::test
