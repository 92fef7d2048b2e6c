#pragma once

#include "codec/checksum.hpp"
#include "messages/slice.hpp"

namespace strew {

/// A cell's period is a blob's stamp shifted right by this.
constexpr unsigned cell_period_bits = 26;

inline cell_name cell_of(const blob_name& blob) {
  return {.bucket = blob.bucket, .period = blob.stamp >> cell_period_bits};
}

/// What a good slice adds, by XOR, to the hashes of its cell and column. The same for every index of a segment.
inline uint64_t digest_hash(const slice_key& key) {
  const auto& blob = key.segment.blob;
  return mix(mix(mix(mix(raw(blob.bucket)) + blob.stamp) + blob.salt) + ((uint64_t{key.segment.number} << 8U) | key.k));
}

}  // namespace strew
