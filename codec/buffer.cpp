#include "codec/buffer.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <map>
#include <mutex>
#include <new>
#include <utility>
#include <vector>

namespace strew {
namespace {

/// Idle blocks by size. Like malloc's own free lists, it holds nothing that a caller can observe.
class block_pool {
public:
  /// Each block keeps the pool alive, so buffers may outlive static destruction.
  static const std::shared_ptr<block_pool>& instance() {
    static const auto pool = std::make_shared<block_pool>();
    return pool;
  }

  ~block_pool() { trim(); }

  uint8_t* take(size_t size) {
    const std::lock_guard lock(mutex_);
    if (auto& blocks = idle_[size]; !blocks.empty()) {
      auto* block = blocks.back();
      blocks.pop_back();
      idle_bytes_ -= size;
      return block;
    }
    if (fresh_.size() < size) map_fresh(std::max(size, fresh_bytes));
    return std::exchange(fresh_, fresh_.subspan(size)).data();
  }

  void give(uint8_t* block, size_t size) {
    const std::lock_guard lock(mutex_);
    // Sizes that have gone out of use must not keep the room for ever.
    for (auto& [other, blocks] : idle_) {
      if (other != size) release(other, blocks, max_idle_bytes_ - std::min(size, max_idle_bytes_));
    }
    idle_[size].push_back(block);
    idle_bytes_ += size;
    release(size, idle_[size], max_idle_bytes_);
  }

  void limit(size_t idle_bytes) {
    const std::lock_guard lock(mutex_);
    max_idle_bytes_ = idle_bytes;
  }

  void trim() {
    const std::lock_guard lock(mutex_);
    for (auto& [size, blocks] : idle_) release(size, blocks, 0);
    unmap_fresh();
  }

private:
  static constexpr size_t fresh_bytes = size_t{32} << 20U;

  /// Blocks are cut from huge pages where the system has them: a disk then takes one in a few runs, not page by page.
  void map_fresh(size_t size) {
    unmap_fresh();
    void* start = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) throw std::bad_alloc();
    madvise(start, size, MADV_HUGEPAGE);
    fresh_ = {static_cast<uint8_t*>(start), size};
  }

  void unmap_fresh() {
    if (!fresh_.empty()) munmap(fresh_.data(), fresh_.size());
    fresh_ = {};
  }

  void release(size_t size, std::vector<uint8_t*>& blocks, size_t down_to) {
    for (; idle_bytes_ > down_to && !blocks.empty(); blocks.pop_back()) {
      munmap(blocks.back(), size);
      idle_bytes_ -= size;
    }
  }

  std::mutex mutex_;
  std::map<size_t, std::vector<uint8_t*>> idle_;
  size_t idle_bytes_ = 0;
  size_t max_idle_bytes_ = size_t{64} << 20U;
  std::span<uint8_t> fresh_;  ///< Mapped, and not yet handed out.
};

/// Four sizes to each power of two, which wastes at most a fifth.
size_t block_size_for(size_t size) {
  const size_t step = std::bit_floor(size) / 4;
  return (size + step - 1) / step * step;
}

}  // namespace

buffer buffer::allocate(size_t size) {
  buffer made;
  made.size_ = size;
  if (size >= pooled_bytes) {
    const auto& pool = block_pool::instance();
    const size_t block_size = block_size_for(size);
    made.data_ = {pool->take(block_size), [pool, block_size](uint8_t* block) { pool->give(block, block_size); }};
  } else if (size > 0) {
    made.data_ = {static_cast<uint8_t*>(::operator new(size)), [](uint8_t* block) { ::operator delete(block); }};
  }
  return made;
}

buffer buffer::copy_of(std::string_view bytes) {
  auto made = allocate(bytes.size());
  std::copy_n(reinterpret_cast<const uint8_t*>(bytes.data()), bytes.size(), made.writable());
  return made;
}

buffer buffer::join(std::span<const buffer> parts) {
  if (parts.size() == 1) return parts.front();
  size_t size = 0;
  for (const auto& part : parts) size += part.size();
  auto made = allocate(size);
  auto* next = made.writable();
  for (const auto& part : parts) next = std::copy_n(part.data(), part.size(), next);
  return made;
}

void buffer::limit_pool(size_t idle_bytes) {
  block_pool::instance()->limit(idle_bytes);
}

void buffer::trim_pool() {
  block_pool::instance()->trim();
}

buffer buffer::part(size_t offset, size_t length) const {
  buffer made;
  if (offset >= size_ || length == 0) return made;
  made.data_ = {data_, data_.get() + offset};
  made.size_ = std::min(length, size_ - offset);
  return made;
}

}  // namespace strew
