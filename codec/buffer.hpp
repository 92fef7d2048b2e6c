#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

namespace strew {

/// A counted reference to a run of bytes. Copies and parts share the bytes, so a buffer crosses actors uncopied.
/// Whoever allocates a buffer fills it before sharing it; from then on nobody writes to it.
class buffer {
public:
  /// Allocations of `pooled_bytes` or more start at a multiple of this, as direct I/O needs. Others at one of 16.
  static constexpr size_t page_bytes = 4096;
  static constexpr size_t pooled_bytes = size_t{32} << 10U;

  buffer() = default;

  /// Uninitialised bytes. Large ones come from a bounded pool, because first touching fresh memory is costly.
  static buffer allocate(size_t size);
  static buffer copy_of(std::string_view bytes);
  static buffer join(std::span<const buffer> parts);

  /// Returns the pool's idle memory to the system.
  static void trim_pool();
  /// Bounds that memory, for the whole process.
  static void limit_pool(size_t idle_bytes);

  const uint8_t* data() const { return data_.get(); }
  uint8_t* writable() { return data_.get(); }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  std::string_view view() const { return {reinterpret_cast<const char*>(data()), size_}; }

  /// The bytes from `offset`, at most `length` of them.
  buffer part(size_t offset, size_t length = SIZE_MAX) const;

  bool operator==(const buffer& other) const { return view() == other.view(); }

private:
  std::shared_ptr<uint8_t> data_;
  size_t size_ = 0;
};

}  // namespace strew
