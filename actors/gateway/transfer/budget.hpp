#pragma once

#include <atomic>

#include "actors/gateway/limits.hpp"
#include "messages/error.hpp"

namespace strew::s3 {

/// A share of a pool of memory, given back when it is dropped.
class lease {
public:
  lease() = default;
  explicit lease(std::atomic<size_t>& pool) : pool_(&pool) {}
  lease(lease&& other) noexcept : pool_(other.pool_), bytes_(std::exchange(other.bytes_, 0)) {}
  lease& operator=(lease&& other) noexcept;
  ~lease();

  /// False, and no change, if the pool has too little left.
  bool grow_to(size_t bytes);

private:
  std::atomic<size_t>* pool_ = nullptr;
  size_t bytes_ = 0;
};

/// How one body may move: in pieces of `segment_bytes`, with `depth` of them in memory at a time.
struct allowance {
  size_t segment_bytes = 0;
  size_t depth = 0;
  lease held{};
};

/// Bounds the memory that a node's bodies hold. Nobody waits for it: once the wide pool is spent, perhaps on stalled
/// peers, further transfers move in small pieces. Any thread may use it.
class body_budget {
public:
  static constexpr size_t wide_segment_bytes = 4 * limits::mib;
  static constexpr size_t wide_depth = 3;
  static constexpr size_t narrow_segment_bytes = 256 * limits::kib;
  static constexpr size_t narrow_depth = 2;

  /// For a body of at most `size` bytes. SlowDown if both pools are spent.
  result<allowance> admit(uint64_t size);
  /// For a large document, to be grown as its bytes really come. Callers without a key cannot crowd out the rest.
  lease document_lease(bool anonymous) { return lease(anonymous ? anonymous_documents_ : documents_); }

private:
  std::atomic<size_t> wide_{limits::wide_transfer_bytes};
  std::atomic<size_t> narrow_{limits::narrow_transfer_bytes};
  std::atomic<size_t> documents_{limits::document_pool_bytes};
  std::atomic<size_t> anonymous_documents_{limits::document_pool_bytes / 4};
};

error out_of_memory();

}  // namespace strew::s3
