#pragma once

// Deals bytes out to k data slices a stripe at a time, and not a k-th to each. Values that begin alike then have slices
// that do, parity included, so a value that grows at its end can be stored by appending to its slices.

#include "codec/buffer.hpp"

namespace strew {

constexpr size_t stripe_bytes = 64;

constexpr size_t striped_slice_size(size_t size, unsigned k) {
  return (size + (stripe_bytes * k) - 1) / (stripe_bytes * k) * stripe_bytes;
}

/// How far two values are alike, in whole rounds of k stripes.
size_t shared_stripes_size(const buffer& one, const buffer& other, unsigned k);

/// The k data slices, padded with zeros, one after another.
buffer deal_stripes(const buffer& value, unsigned k);

/// `before`, and then the value that was dealt, with its padding.
buffer gather_stripes(const buffer& before, const buffer& dealt, unsigned k);

}  // namespace strew
