#pragma once

#include <map>
#include <span>
#include <vector>

#include "codec/buffer.hpp"
#include "codec/policy.hpp"

namespace strew {

/// The length of each slice of a segment. Data slice i is the segment's i-th run of that many bytes, padded with zeros.
constexpr size_t slice_size(size_t segment_size, unsigned k) {
  return (segment_size + k - 1) / k;
}

/// Slices, or the same range of each, by their index.
using slice_set = std::map<unsigned, buffer>;

/// Systematic Cauchy Reed-Solomon. A slice depends on the segment, k and its index, but not on m, so a policy can gain
/// parity without rewriting anything. Caches its tables; use one coder per thread.
class erasure_coder {
public:
  /// All slices of `segment`. Data slices share its bytes.
  std::vector<buffer> encode(policy shape, const buffer& segment);

  /// The slices `wanted`, from at least k slices of equal length. Works on any one range of the slices.
  std::vector<buffer> rebuild(unsigned k, const slice_set& have, std::span<const unsigned> wanted);

  /// The segment, from at least k whole slices.
  buffer decode(unsigned k, const slice_set& have, size_t segment_size);

private:
  static constexpr size_t max_cached_tables = 128;

  std::vector<uint8_t>& tables_for(const std::vector<unsigned>& sources, const std::vector<unsigned>& targets);

  std::map<std::pair<std::vector<unsigned>, std::vector<unsigned>>, std::vector<uint8_t>> tables_;
};

}  // namespace strew
