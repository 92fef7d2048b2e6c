#pragma once

#include <atomic>
#include <list>
#include <mutex>

#include "actors/framework/service.hpp"
#include "actors/gateway/limits.hpp"
#include "messages/error.hpp"
#include "storage/memory_plan.hpp"

namespace strew::s3 {

/// Memory that can be leased. If it is a part of a `whole`, each lease counts against both.
struct memory_pool {
  explicit memory_pool(size_t bytes, memory_pool* part_of = nullptr) : all(bytes), left(bytes), whole(part_of) {}

  bool take(size_t bytes, size_t must_leave);
  void give(size_t bytes);
  bool has_plenty() const { return left >= all / 8 * 7 && (whole == nullptr || whole->has_plenty()); }

  const size_t all;
  std::atomic<size_t> left;
  memory_pool* const whole;
};

/// A share of a pool of memory, given back when it is dropped.
class lease {
public:
  lease() = default;
  explicit lease(memory_pool& pool) : pool_(&pool) {}
  lease(lease&& other) noexcept : pool_(other.pool_), bytes_(std::exchange(other.bytes_, 0)) {}
  lease& operator=(lease&& other) noexcept;
  ~lease();

  /// False, and no change, unless the pool would still have `must_leave`.
  bool grow_to(size_t bytes, size_t must_leave = 0);
  size_t bytes() const { return bytes_; }

private:
  memory_pool* pool_ = nullptr;
  size_t bytes_ = 0;
};

/// How one body is read: in steps of `segment_bytes`, with `depth` of them in memory at a time.
struct allowance {
  size_t segment_bytes = 0;
  size_t depth = 0;
  lease held{};
};

/// Bounds the memory that a node's bodies hold. Any thread may use it.
///
/// An upload waits for memory, because how it is cut up stays for good. Unless there is plenty, it is given only what
/// its peer has sent, so that those who stall hold little. A download never waits, but takes smaller steps.
class body_budget {
public:
  static constexpr size_t small_body_bytes = 128 * limits::kib;
  static constexpr size_t upload_step_bytes = 256 * limits::kib;

  explicit body_budget(const memory_plan& memory);
  /// What one key may use of it, with a line of its own for uploads that wait.
  explicit body_budget(body_budget* whole);

  /// For a download of `size` bytes. SlowDown if even the smallest steps find no room.
  result<allowance> admit_download(uint64_t size);
  /// For all of an upload of at most `small_body_bytes`; or SlowDown.
  result<lease> admit_small(size_t size);

  lease upload_lease() { return lease(uploads_); }
  /// Grows such a lease by some or all of the `rest` of its segment, and yields by how much.
  /// A body that has `sent_a_segment` already gets the next whole while half is free, which saves joining its parts.
  task<size_t> grow_upload(service& self, lease& held, size_t rest, bool sent_a_segment = false);
  /// Grows it only if no upload waits, and half of their memory stays free.
  bool grow_if_ample(lease& held, size_t more);

  /// For a large document, to be grown as its bytes really come.
  lease document_lease() { return lease(documents_); }

private:
  class place_in_line;

  memory_pool uploads_;
  memory_pool downloads_;
  memory_pool small_;
  memory_pool documents_;
  std::mutex mutex_;
  std::list<const place_in_line*> line_;
  std::atomic<size_t> waiting_{0};
};

error out_of_memory();

}  // namespace strew::s3
