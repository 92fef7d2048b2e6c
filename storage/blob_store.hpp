#pragma once

#include "messages/slice.hpp"
#include "storage/task.hpp"

namespace strew {

/// No segment is larger. A disk streams a slice of one for several times as long as it takes to get there.
constexpr size_t max_segment_bytes = size_t{16} << 20U;
/// Objects up to this size may share a segment, so that each lies in one slice.
constexpr size_t max_shared_bytes = size_t{1} << 20U;

/// Where a bucket's own structures are kept: the seam between them and the drives.
class blob_store {
public:
  virtual ~blob_store() = default;
  virtual task<buffer> read(piece wanted) = 0;
  /// Stores one segment durably, as a new blob.
  virtual task<piece> write(buffer bytes) = 0;

  /// The same, for small objects that share a blob under their policy.
  virtual task<piece> write_pack(policy_id policy, buffer bytes) = 0;

  /// The same for bytes of any size.
  task<buffer> read_all(std::vector<piece> pieces);
  task<std::vector<piece>> write_all(buffer bytes);

  template <class T>
  task<T> load(std::vector<piece> pieces) {
    CO_TRY(const auto bytes, co_await read_all(std::move(pieces)));
    co_return decode<T>(bytes);
  }
};

/// A range of one segment.
struct segment_range {
  segment_name name;
  uint32_t segment_size = 0;
  uint32_t offset = 0;
  uint32_t length = 0;
};

/// The ranges that make up a piece; `corrupt` if it does not lie within its blob.
result<std::vector<segment_range>> ranges_of(const piece& whole);

/// The pieces that make up `length` bytes from `offset` of what `pieces` hold.
std::vector<piece> cut(const std::vector<piece>& pieces, uint64_t offset, uint64_t length);

/// Adds `next` to `pieces`, lengthening the last one if it continues that.
void append_piece(std::vector<piece>& pieces, const piece& next);

}  // namespace strew
