#pragma once

// Numbers as bytes that sort as the numbers do.

#include <cstdint>
#include <string>
#include <string_view>

namespace strew {

/// The lowest `size` bytes of `value`.
inline std::string big_endian(uint64_t value, size_t size) {
  std::string bytes(size, '\0');
  for (; size > 0; value >>= 8U) bytes[--size] = static_cast<char>(value);
  return bytes;
}

inline uint64_t from_big_endian(std::string_view bytes) {
  uint64_t value = 0;
  for (const char byte : bytes) value = (value << 8U) | static_cast<uint8_t>(byte);
  return value;
}

}  // namespace strew
