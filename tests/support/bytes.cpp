#include "tests/support/bytes.hpp"

#include <algorithm>
#include <cstring>

#include "storage/random.hpp"

namespace strew::test {

buffer random_bytes(size_t size, uint64_t seed) {
  random_source random(mix(seed));
  auto bytes = buffer::allocate(size);
  for (size_t at = 0; at < size; at += sizeof(uint64_t)) {
    const uint64_t word = random.next();
    std::memcpy(bytes.writable() + at, &word, std::min(sizeof word, size - at));
  }
  return bytes;
}

}  // namespace strew::test
