#include "codec/checksum.hpp"

#include <isa-l/crc.h>
#include <isa-l/crc64.h>

#include <climits>

#include "codec/invariant.hpp"

namespace strew {

uint32_t crc32c(std::string_view bytes, uint32_t before) {
  INVARIANT(bytes.size() <= INT_MAX);
  // ISA-L only reads through this pointer, and leaves both inversions to its caller.
  auto* data = reinterpret_cast<unsigned char*>(const_cast<char*>(bytes.data()));
  return ~crc32_iscsi(data, static_cast<int>(bytes.size()), ~before);
}

uint64_t hash64(std::string_view bytes) {
  return mix(crc64_ecma_refl(0, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size()));
}

}  // namespace strew
