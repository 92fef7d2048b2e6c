#include "actors/gateway/transfer/budget.hpp"

#include "actors/gateway/protocol/fault.hpp"

namespace strew::s3 {

lease& lease::operator=(lease&& other) noexcept {
  std::swap(pool_, other.pool_);
  std::swap(bytes_, other.bytes_);
  return *this;
}

lease::~lease() {
  if (bytes_ > 0) *pool_ += bytes_;
}

bool lease::grow_to(size_t bytes) {
  if (bytes <= bytes_) return true;
  for (size_t left = pool_->load(); left >= bytes - bytes_;) {
    if (pool_->compare_exchange_weak(left, left - (bytes - bytes_))) {
      bytes_ = bytes;
      return true;
    }
  }
  return false;
}

result<allowance> body_budget::admit(uint64_t size) {
  constexpr size_t narrow_bytes = narrow_segment_bytes * narrow_depth;
  const bool small = size <= narrow_bytes;
  allowance wide{wide_segment_bytes, wide_depth, lease(small ? narrow_ : wide_)};
  if (wide.held.grow_to(std::min<uint64_t>(size, wide_segment_bytes * wide_depth))) return wide;
  allowance narrow{narrow_segment_bytes, narrow_depth, lease(narrow_)};
  if (narrow.held.grow_to(narrow_bytes)) return narrow;
  return out_of_memory();
}

error out_of_memory() {
  return refuse("SlowDown", "This node has too many transfers under way; try again shortly.");
}

}  // namespace strew::s3
