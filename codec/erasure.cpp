#include "codec/erasure.hpp"

#include <isa-l/erasure_code.h>

#include <algorithm>
#include <climits>
#include <numeric>

#include "codec/invariant.hpp"

namespace strew {
namespace {

constexpr size_t table_bytes_per_coefficient = 32;

std::vector<unsigned> indexes_below(unsigned count) {
  std::vector<unsigned> indexes(count);
  std::iota(indexes.begin(), indexes.end(), 0U);
  return indexes;
}

/// The rows that turn the slices `sources` into the slices `targets`.
std::vector<uint8_t> coefficients(const std::vector<unsigned>& sources, const std::vector<unsigned>& targets) {
  const size_t k = sources.size();
  std::vector<uint8_t> generator(policy::max_width * k);
  gf_gen_cauchy1_matrix(generator.data(), policy::max_width, static_cast<int>(k));
  std::vector<uint8_t> held(k * k);
  for (size_t row = 0; row < k; ++row) std::copy_n(&generator[sources[row] * k], k, &held[row * k]);
  std::vector<uint8_t> inverse(k * k);
  INVARIANT(gf_invert_matrix(held.data(), inverse.data(), static_cast<int>(k)) == 0);
  std::vector<uint8_t> rows(targets.size() * k);
  for (size_t row = 0; row < targets.size(); ++row) {
    for (size_t column = 0; column < k; ++column) {
      for (size_t i = 0; i < k; ++i) {
        rows[(row * k) + column] ^= gf_mul(generator[(targets[row] * k) + i], inverse[(i * k) + column]);
      }
    }
  }
  return rows;
}

}  // namespace

std::vector<buffer> erasure_coder::encode(policy shape, const buffer& segment) {
  INVARIANT(shape.valid());
  const size_t length = slice_size(segment.size(), shape.k);
  slice_set data;
  for (unsigned index = 0; index < shape.k; ++index) {
    auto slice = segment.part(index * length, length);
    if (slice.size() < length) {
      auto padded = buffer::allocate(length);
      std::fill(std::copy_n(slice.data(), slice.size(), padded.writable()), padded.writable() + length, 0);
      slice = std::move(padded);
    }
    data.emplace(index, std::move(slice));
  }
  return rebuild(shape.k, data, indexes_below(shape.width()));
}

std::vector<buffer> erasure_coder::rebuild(unsigned k, const slice_set& have, std::span<const unsigned> wanted) {
  INVARIANT(k >= 1 && have.size() >= k && have.rbegin()->first < policy::max_width);
  const size_t length = have.begin()->second.size();
  INVARIANT(length <= INT_MAX);
  std::vector<buffer> made;
  std::vector<unsigned> targets;
  std::vector<uint8_t*> outputs;
  for (const unsigned index : wanted) {
    INVARIANT(index < policy::max_width);
    if (const auto held = have.find(index); held != have.end()) {
      made.push_back(held->second);
    } else {
      targets.push_back(index);
      outputs.push_back(made.emplace_back(buffer::allocate(length)).writable());
    }
  }
  if (targets.empty() || length == 0) return made;
  std::vector<unsigned> sources;
  std::vector<uint8_t*> inputs;
  for (auto held = have.begin(); sources.size() < k; ++held) {
    INVARIANT(held->second.size() == length);
    sources.push_back(held->first);
    inputs.push_back(const_cast<uint8_t*>(held->second.data()));  // ISA-L only reads its sources
  }
  ec_encode_data(static_cast<int>(length), static_cast<int>(k), static_cast<int>(targets.size()),
                 tables_for(sources, targets).data(), inputs.data(), outputs.data());
  return made;
}

buffer erasure_coder::decode(unsigned k, const slice_set& have, size_t segment_size) {
  return buffer::join(rebuild(k, have, indexes_below(k))).part(0, segment_size);
}

std::vector<uint8_t>& erasure_coder::tables_for(const std::vector<unsigned>& sources,
                                                const std::vector<unsigned>& targets) {
  auto key = std::pair(sources, targets);
  if (const auto cached = tables_.find(key); cached != tables_.end()) return cached->second;
  if (tables_.size() >= max_cached_tables) tables_.clear();
  auto rows = coefficients(sources, targets);
  std::vector<uint8_t> tables(rows.size() * table_bytes_per_coefficient);
  ec_init_tables(static_cast<int>(sources.size()), static_cast<int>(targets.size()), rows.data(), tables.data());
  return tables_.emplace(std::move(key), std::move(tables)).first->second;
}

}  // namespace strew
