#include "codec/stripes.hpp"

#include <algorithm>
#include <cstring>

namespace strew {
namespace {

/// Where the stripe that begins at `offset` lies among k slices of `length` bytes.
size_t dealt_place(size_t offset, size_t length, unsigned k) {
  const size_t stripe = offset / stripe_bytes;
  return (stripe % k * length) + (stripe / k * stripe_bytes);
}

}  // namespace

size_t shared_stripes_size(const buffer& one, const buffer& other, unsigned k) {
  const size_t both = std::min(one.size(), other.size());
  size_t shared = one.data() == other.data() ? both - (both % (stripe_bytes * k)) : 0;
  for (const size_t step : {stripe_bytes * k * 64, stripe_bytes * k}) {
    while (shared + step <= both && std::memcmp(one.data() + shared, other.data() + shared, step) == 0) shared += step;
  }
  return shared;
}

buffer deal_stripes(const buffer& value, unsigned k) {
  const size_t length = striped_slice_size(value.size(), k);
  auto dealt = buffer::allocate(length * k);
  for (size_t offset = 0; offset < dealt.size(); offset += stripe_bytes) {
    uint8_t* to = dealt.writable() + dealt_place(offset, length, k);
    if (offset + stripe_bytes <= value.size()) {
      std::memcpy(to, value.data() + offset, stripe_bytes);
    } else {
      std::memset(to, 0, stripe_bytes);
      if (offset < value.size()) std::memcpy(to, value.data() + offset, value.size() - offset);
    }
  }
  return dealt;
}

buffer gather_stripes(const buffer& before, const buffer& dealt, unsigned k) {
  const size_t length = dealt.size() / k / stripe_bytes * stripe_bytes;
  auto value = buffer::allocate(before.size() + (length * k));
  uint8_t* to = std::copy_n(before.data(), before.size(), value.writable());
  for (size_t offset = 0; offset < length * k; offset += stripe_bytes) {
    std::memcpy(to + offset, dealt.data() + dealt_place(offset, length, k), stripe_bytes);
  }
  return value;
}

}  // namespace strew
