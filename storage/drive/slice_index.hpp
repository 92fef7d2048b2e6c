#pragma once

#include <mutex>

#include "storage/drive/index_rows.hpp"

namespace strew {

inline extent_place place_of(const indexed_slice& slice) {
  return {slice.extent, static_cast<uint32_t>(slice.span.start)};
}

/// Where a drive's slices lie, with their digests. All of it follows from the extents, but for marks of damage and
/// the scrub's place. After any failure but that of a flush, it must be dropped without flushing.
class slice_index {
public:
  explicit slice_index(std::unique_ptr<lookup_index> stored) : rows_(std::move(stored)) {}

  /// Reads what is kept in memory. `corrupt` if the index is another drive's.
  result<> load(drive_id drive);

  // For any thread.

  result<std::optional<indexed_slice>> find(const slice_key& key) const;
  std::optional<indexed_slice> find_cached(const slice_key& key) const;
  result<std::optional<indexed_slice>> find(const extent_place& place) const;
  result<std::vector<indexed_slice>> list(const slice_key& from, const slice_key& to, size_t limit) const;
  result<std::vector<indexed_slice>> list(const extent_place& from, const extent_place& to, size_t limit) const;
  result<std::vector<cell_digest>> cells(const column& within, const cell_name& from, size_t limit) const;
  /// From memory.
  std::vector<column_digest> columns() const;
  std::vector<column> columns_of(group_id group) const;

  // For the one thread that writes.

  /// Takes the place of any slice with the same key.
  result<> put(const indexed_slice& slice);
  result<> erase(const indexed_slice& slice);

  /// Notes that extent `holder` has a tombstone, which must outlast it for as long as the buried entry exists.
  void add_tombstone(uint32_t holder, const extent_place& buried);
  void erase_tombstone(uint32_t holder, const extent_place& buried);
  result<std::vector<extent_place>> tombstones(uint32_t holder, size_t limit, const extent_place& from = {}) const;

  /// Notes a removed slice whose pages can be given back.
  void add_hole(const indexed_slice& removed);
  result<std::vector<indexed_slice>> holes(size_t limit) const;
  void erase_hole(const indexed_slice& removed);
  void add_punched_bytes(uint32_t extent, uint64_t bytes);
  uint64_t punched_bytes() const { return punched_bytes_; }
  uint64_t punched_bytes(uint32_t extent) const;

  const std::map<uint32_t, extent_usage>& extents() const { return extents_; }
  uint64_t live_bytes() const { return live_bytes_; }
  uint64_t live_bytes(uint32_t extent) const;
  /// For an extent with no slices and no tombstones left.
  void forget_extent(uint32_t extent);
  /// For an extent that was cut short, once the slices beyond `end` are dealt with.
  void shorten_extent(uint32_t extent, uint64_t end);

  const index_checkpoint& checkpoint() const { return checkpoint_; }
  /// Notes that every entry before `end` is reflected.
  void advance(const extent_place& end);
  void set_scrub(const scrub_pass& pass);

  size_t unflushed() const { return rows_.unflushed(); }
  result<> flush() { return rows_.flush(); }
  lookup_index& stored() { return rows_.stored(); }

private:
  result<> count(const indexed_slice& slice, int sign);
  void add_live_bytes(uint32_t extent, int64_t bytes, uint64_t end);

  index_rows rows_;
  index_checkpoint checkpoint_;
  std::map<uint32_t, extent_usage> extents_;
  uint64_t live_bytes_ = 0;
  uint64_t punched_bytes_ = 0;
  mutable std::mutex columns_mutex_;
  std::map<column, slice_tally> columns_;
};

}  // namespace strew
