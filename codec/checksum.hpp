#pragma once

#include <cstdint>
#include <string_view>

namespace strew {

/// CRC-32C. Pass an earlier result as `before` to continue it.
uint32_t crc32c(std::string_view bytes, uint32_t before = 0);

/// Spreads the bits of `value`, the same way in every release: stored digests and placement depend on it.
constexpr uint64_t mix(uint64_t value) {
  value = (value ^ (value >> 30U)) * 0xbf58476d1ce4e5b9U;
  value = (value ^ (value >> 27U)) * 0x94d049bb133111ebU;
  return value ^ (value >> 31U);
}

/// A stable 64-bit hash. Not for secrets.
uint64_t hash64(std::string_view bytes);

}  // namespace strew
