#pragma once

// When a bucket is worth a pass of reclaiming, and what that pass keeps.

#include <unordered_map>
#include <unordered_set>

#include "storage/bucket/reach.hpp"

namespace strew {

/// In bytes before coding. All but `live` come from counters in the head, so they cost no walk, and are estimates.
struct bucket_space {
  uint64_t live = 0;
  uint64_t history = 0;
  uint64_t reclaimable = 0;
  uint64_t expired = 0;    ///< Garbage past the history period that no pass has looked at. Snapshots may hold it.
  uint64_t unexpired = 0;  ///< Garbage within it.
  uint64_t objects = 0;
  uint64_t written = 0;  ///< All that was ever stored in it.
  /// What folding would take out of the tree: for objects removed before the history period, and for all.
  uint64_t expired_entries = 0;
  uint64_t removed_entries = 0;
  wall_time passed_at = 0;  ///< Of its last pass.
  bool missed_drives = false;
};

/// `oldest` is the oldest version that the history period keeps now.
bucket_space space_of(const bucket_head& head, const mark& oldest);

/// A pass reads the bucket's whole tree. Waiting for garbage in proportion to that keeps the cost of reclaiming in
/// proportion to what has changed.
bool worth_a_pass(const bucket_space& space, uint64_t orphaned_bytes, bool short_of_room);

/// The same, if the bucket gave up that many bytes of its history.
bool worth_yielding(bucket_space space, uint64_t bytes);

/// A later cutoff for a bucket that must yield history: about the earliest that lets that many more bytes go.
task<wall_time> yielding_cutoff(history_reader history, wall_time cutoff, uint64_t bytes);

/// The most uploads that a pass spares one by one. Beyond that, its horizon stays below the others.
constexpr size_t max_open_writes = 256;

/// Moves the head's horizon. Of the writes before it, only those may still enter that both it and the head allow.
void advance_horizon(bucket_head& head, uint64_t horizon, const std::vector<uint64_t>& open_writes);

/// Whether a bucket is due a pass that no counter calls for. A crash leaves garbage that none knows of, and so does a
/// drive that a pass had to go without. `crashed_at` is zero unless one was noticed.
bool is_due_a_checkup(const bucket_space& space, wall_time now, wall_time crashed_at, bool all_drives_there);

/// The segments that must stay, in bounded memory however many they are, so that one walk serves a bucket of any size.
/// It can only err by sparing garbage: none while it is small, about one segment in a thousand up to a segment for
/// every three bytes, and more beyond. Another salt spares others.
class keep_set {
public:
  keep_set(uint64_t memory_bytes, uint64_t salt) : memory_bytes_(memory_bytes), salt_(salt) {}

  /// Yields the size of those of its segments that were not kept before.
  uint64_t keep(const piece& where);
  void visit(const reached& found);
  bool keeps(const segment_name& segment) const { return contains(hash_of(segment)); }

  uint64_t snapshot_bytes() const { return snapshot_bytes_; }

  /// The packs of which less than that share is in use, emptiest first, until they hold `most_bytes` of live objects.
  /// Of very many packs it has watched only a sample.
  std::unordered_set<uint64_t> sparse_packs(double used_below, uint64_t most_bytes) const;

  uint64_t hash_of(const segment_name& segment) const;
  /// Whether an object's only piece shares its segment with others.
  static bool in_pack(const piece& where) {
    return where.length < where.blob.size && where.blob.size <= where.blob.segment_size &&
           where.length <= max_shared_bytes;
  }

private:
  struct pack_use {
    uint64_t used = 0;
    uint64_t size = 0;
  };

  /// A Bloom filter.
  struct filter {
    std::vector<uint64_t> words;
    uint64_t added = 0;
  };

  bool contains(uint64_t hash) const;
  void add(uint64_t hash);

  uint64_t memory_bytes_;
  uint64_t salt_;
  std::unordered_set<uint64_t> exact_;
  std::vector<filter> filters_;  ///< Each begun when the one before it was full.
  std::unordered_map<uint64_t, pack_use> packs_;
  uint64_t unsampled_bits_ = 0;  ///< A pack whose hash has any of these is not watched.
  uint64_t snapshot_bytes_ = 0;
};

/// The segments that a piece touches, first and past the last.
std::pair<uint32_t, uint32_t> segment_numbers(const piece& where);

}  // namespace strew
