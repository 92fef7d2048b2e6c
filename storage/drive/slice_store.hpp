#pragma once

#include <set>
#include <variant>

#include "messages/unit.hpp"
#include "storage/drive/drive_health.hpp"
#include "storage/drive/extent_set.hpp"
#include "storage/drive/limits.hpp"
#include "storage/drive/log_scanner.hpp"
#include "storage/drive/read_order.hpp"
#include "storage/drive/slice_index.hpp"

namespace strew {

using slice_change = std::variant<put_slice, remove_slices>;

/// A drive's slices: its extents, and the index into them. What it answers is always durable.
class slice_store {
public:
  struct usage {
    uint64_t file_bytes = 0;
    uint64_t dead_bytes = 0;
    uint64_t changes = 0;  ///< Of the inventory, since opening.
    disk_space space{};
    bool full = false;
    bool refusing = false;     ///< It has refused an ordinary slice for lack of room, and has taken none since.
    bool interrupted = false;  ///< Its opening found writes that no clean stop had followed.
    scrub_pass scrub{};
    uint64_t unscrubbed_bytes = 0;  ///< Zero only if the pass is over.
  };

  /// What a read came to.
  struct reading {
    indexed_slice slice;
    result<buffer> bytes;
  };

  /// What was read from the disk itself, for `record` to note.
  struct findings {
    std::vector<indexed_slice> slices{};  ///< With `corrupt` as found.
    uint64_t bytes = 0;
    std::optional<scrub_pass> scrub{};
  };

  slice_store(disk_directory& directory, drive_health& health, const drive_identity& identity, disk_space space);

  /// `extents` and `summaries` are the numbers of the files found, rising. Replays what the index lacks, or all if it
  /// is damaged. If the drive's health allows no writes, none is made.
  result<> open(const std::vector<uint32_t>& extents, const std::vector<uint32_t>& summaries, bool distrust_index);

  // From memory, for any thread.

  usage used() const;
  std::vector<column_digest> columns() const { return index_->columns(); }
  /// Where a slice lies, if that needs no disk.
  std::optional<indexed_slice> locate_cached(const slice_key& key) const { return index_->find_cached(key); }
  /// A short range of a sound slice, if it needs no disk. For anything else, `read` has the answer.
  std::optional<buffer> read_cached(const wanted_range& wanted);

  // For any thread that may block.

  result<indexed_slice> locate(const slice_key& key);
  /// In that order, and neighbours with one call. It follows a slice that has moved since it was located.
  std::vector<result<reading>> read(std::span<const wanted_range> wanted);
  result<std::vector<indexed_slice>> find(group_id group, const segment_name& segment);
  result<std::vector<slice_info>> list(const slice_key& from, const slice_key& to, size_t limit);
  result<std::vector<cell_digest>> cells(const column& within, const cell_name& from, size_t limit);
  /// Checks about `bytes` more of the scrub's pass.
  result<findings> scrub(uint64_t bytes);

  // For the one thread that writes.

  /// Carries out the changes, as a rule with one sync, and says how each went. Removals come before puts.
  std::vector<result<>> apply(const std::vector<slice_change>& changes);
  /// Marks and unmarks slices as corrupt, unless they have moved since they were read.
  result<> record(const findings& found);
  result<> begin_scrub(int64_t now);
  /// One step, and whether there may be more to do. Unless `thorough`, only of extents that are mostly dead.
  result<bool> compact(bool thorough);
  /// Checks the free space, brings one label up to date, and flushes the index when that is due. Only `in_use` does it
  /// look at closed extents too, which could wake a disk.
  result<> tend(bool in_use = true);
  /// See `log_writer::disown_unsynced`.
  result<> disown_unsynced();
  /// Appends to a new extent from now on.
  result<> begin_extent() { return extents_.begin_next(identity_); }
  /// Leaves nothing for the next opening to replay.
  void settle();
  void set_cluster(cluster_id cluster) { identity_.cluster = cluster; }

private:
  struct planned_batch;

  // Opening.
  result<> recover(const std::vector<uint32_t>& extents, std::unique_ptr<lookup_index> stored);
  result<> replay(uint32_t extent, bool last);
  result<> flush_replayed();
  result<> drop_what_is_gone(uint32_t extent, uint64_t size);

  // Reading.
  result<reading> read_at(wanted_range wanted, std::optional<read_window> window = std::nullopt);
  result<> verify_into(findings& found, std::span<const indexed_slice> slices);

  // Writing.
  std::vector<result<>> write_together(const std::vector<slice_change>& changes);
  result<> plan(planned_batch& batch, const remove_slices& request);
  result<> plan(planned_batch& batch, const put_slice& request);
  result<> append(std::vector<new_entry> entries, uint64_t must_leave);
  result<> absorb(uint32_t extent, const found_entry& entry);
  result<> flush_index();
  bool flush_is_due() const;
  void measure_space();
  void publish_usage();

  // Compacting.
  std::optional<uint32_t> choose_victim(bool thorough, bool cramped);
  result<> move_slices(uint32_t victim, const std::vector<indexed_slice>& slices);
  result<> retire_extent(uint32_t victim);
  result<> compact_index();
  result<bool> punch_holes();
  result<> refresh_labels();

  // Summaries.
  result<bool> summarize_next();
  result<> write_summary(log_writer& draft, uint32_t extent);
  result<bool> replay_summary(uint32_t extent);
  result<> remove_summary(uint32_t extent);

  /// Passes on a result of the index, and has the index rebuilt if it is a failure.
  template <class T>
  result<T> indexed(result<T> outcome) {
    if (!outcome) return health_.index_failed(outcome.error());
    return outcome;
  }

  disk_directory& directory_;
  drive_health& health_;
  drive_identity identity_;
  space_plan sizes_;
  extent_set extents_;
  std::unique_ptr<slice_index> index_;

  disk_space space_;
  bool opened_to_read_ = false;
  uint64_t index_bytes_ = 0;
  uint64_t unflushed_bytes_ = 0;
  unsigned unflushed_ticks_ = 0;
  bool index_untidy_ = true;
  bool refusing_ = false;
  bool interrupted_ = false;
  bool holes_pending_ = true;
  std::map<uint32_t, uint64_t> summaries_;  ///< The size of each.
  uint64_t summary_bytes_ = 0;
  uint32_t summarized_through_ = 0;
  uint64_t changes_ = 0;
  uint64_t unscrubbed_bytes_ = 0;
  /// Extents that cannot be emptied, with their live bytes then: each is tried again once that has changed.
  std::map<uint32_t, uint64_t> stuck_;

  mutable std::mutex usage_mutex_;
  usage usage_;
};

}  // namespace strew
