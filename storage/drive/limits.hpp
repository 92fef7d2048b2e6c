#pragma once

#include <algorithm>

#include "messages/unit.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

/// The most that a slice of a segment or of a record may hold.
constexpr size_t max_slice_bytes = size_t{16} << 20U;
/// A unit itself copies and checks a range of up to this size from the system's cache. It still fits a core's own.
constexpr uint32_t max_cached_read_bytes = uint32_t{512} << 10U;
/// The most slices that one request lists or removes, and that one step of compaction or scrubbing handles.
constexpr size_t max_slices_at_once = 4096;
/// One step of compaction copies about this much.
constexpr uint64_t compaction_step_bytes = uint64_t{4} << 20U;

/// The pages of a removed slice are given back at once if it is this large. Smaller ones wait for compaction.
constexpr uint64_t min_punched_slice_bytes = uint64_t{12} << 10U;

/// The sizes that follow the size of the file system.
class space_plan {
public:
  explicit space_plan(uint64_t capacity_bytes)
      : reserve_(std::min(capacity_bytes / 8, std::clamp(capacity_bytes / 100, small_reserve, large_reserve))) {}

  /// The free bytes that must be left after a write. Each kind of write leaves room for the kinds that give its space
  /// back: reclaiming for deleting, and compaction for reclaiming. Records and removals may take the last byte.
  uint64_t must_leave(space_claim claim) const {
    if (claim == space_claim::ordinary) return reserve_;
    return reserve_ / 16 * (claim == space_claim::deleting ? 10 : 5);
  }
  uint64_t compaction_must_leave() const { return reserve_ / 16; }

  /// What one step of reclaiming may write, before coding, when only the reserve is left.
  uint64_t reclaim_step_bytes() const { return reserve_ / 24; }

  /// What a bucket's head may hold then, since every commit writes it to the record logs.
  uint64_t cramped_head_bytes() const { return reserve_ / 256; }

  /// Whether the largest segment would fit, though all its slices shared this file system.
  bool has_room_for_any(uint64_t free_bytes) const {
    return free_bytes >= reserve_ + std::min(reserve_, max_slice_bytes);
  }

  /// Whether an ordinary slice of some size would be refused.
  bool is_full(uint64_t free_bytes) const {
    return free_bytes < reserve_ + std::min(reserve_ / 16, compaction_step_bytes);
  }

  bool is_nearly_full(uint64_t free_bytes) const { return free_bytes < reserve_ + (reserve_ / 8); }

  /// An extent takes no more batches past this size. Several drives can each compact one within a shared reserve.
  uint64_t extent_bytes() const { return std::max(reserve_ / 8, min_extent_bytes); }

  /// The dead bytes that a busy record log may gather. Its outworn file takes as much again.
  uint64_t record_slack_bytes(bool full) const { return std::min(reserve_ / (full ? 256 : 32), max_record_slack); }

private:
  static constexpr uint64_t small_reserve = uint64_t{128} << 20U;
  static constexpr uint64_t large_reserve = uint64_t{2} << 30U;
  static constexpr uint64_t min_extent_bytes = uint64_t{128} << 10U;
  static constexpr uint64_t max_record_slack = uint64_t{16} << 20U;

  uint64_t reserve_;
};

}  // namespace strew
