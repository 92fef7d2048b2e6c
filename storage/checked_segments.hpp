#pragma once

#include <array>
#include <atomic>

#include "codec/checksum.hpp"
#include "messages/slice.hpp"

namespace strew {

/// Some of the segments whose data slices were found to add up to the segment's own checksum. Until one is written
/// again, their blocks' checksums are enough. Any thread may use it.
class checked_segments {
public:
  void add(const segment_name& name, unsigned k) {
    const uint64_t mark = mark_of(name, k);
    marks_.at(mark % marks_.size()) = mark;
  }

  void forget(const segment_name& name, unsigned k) {
    uint64_t mark = mark_of(name, k);
    marks_.at(mark % marks_.size()).compare_exchange_strong(mark, 0);
  }

  bool has(const segment_name& name, unsigned k) const {
    const uint64_t mark = mark_of(name, k);
    return mark != 0 && marks_.at(mark % marks_.size()) == mark;
  }

private:
  static uint64_t mark_of(const segment_name& name, unsigned k) {
    return mix(mix(mix(name.blob.stamp) + name.blob.salt) + (uint64_t{name.number} << 8U) + k);
  }

  std::array<std::atomic<uint64_t>, 16384> marks_{};
};

}  // namespace strew
