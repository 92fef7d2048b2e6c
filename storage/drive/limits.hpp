#pragma once

#include <algorithm>

#include "storage/drive/file_system.hpp"

namespace strew {

/// The most that a slice of a segment or of a record may hold.
constexpr size_t max_slice_bytes = size_t{16} << 20U;
/// The most slices that one request lists or removes, and that one step of compaction or scrubbing handles.
constexpr size_t max_slices_at_once = 4096;
/// One step of compaction copies about this much.
constexpr uint64_t compaction_step_bytes = uint64_t{4} << 20U;

/// What a write is for, and so how deep into the reserve it may go. Records and removals may take the last byte.
enum class space_claim : uint8_t { ordinary, reserve, compaction };

/// The sizes that follow the size of the file system.
class space_plan {
public:
  explicit space_plan(uint64_t capacity_bytes)
      : reserve_(std::min(capacity_bytes / 8, std::clamp(capacity_bytes / 100, small_reserve, large_reserve))) {}

  /// The free bytes that must be left after a write.
  uint64_t must_leave(space_claim claim) const {
    if (claim == space_claim::ordinary) return reserve_;
    return claim == space_claim::reserve ? reserve_ / 2 : reserve_ / 8;
  }

  /// Whether an ordinary slice of some size would be refused.
  bool is_full(uint64_t free_bytes) const {
    return free_bytes < reserve_ + std::min(reserve_ / 16, compaction_step_bytes);
  }

  /// An extent takes no more batches past this size. Several drives can each compact one within a shared reserve.
  uint64_t extent_bytes() const { return std::max(reserve_ / 8, min_extent_bytes); }

  /// The dead bytes that a busy record log may gather. Its outworn file takes as much again.
  uint64_t record_slack_bytes() const { return std::min(reserve_ / 32, max_record_slack); }

private:
  static constexpr uint64_t small_reserve = uint64_t{128} << 20U;
  static constexpr uint64_t large_reserve = uint64_t{2} << 30U;
  static constexpr uint64_t min_extent_bytes = uint64_t{128} << 10U;
  static constexpr uint64_t max_record_slack = uint64_t{4} << 20U;

  uint64_t reserve_;
};

}  // namespace strew
