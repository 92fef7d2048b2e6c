#include "storage/drive/slice_index.hpp"

#include <algorithm>

#include "storage/drive/digest.hpp"
#include "storage/drive/entry_format.hpp"

namespace strew {
namespace {

/// The most that a tombstone takes in an extent. Counted as live, so that compaction does not chase it for ever.
constexpr int64_t tombstone_bytes = 10;
constexpr size_t column_key_bytes = 5;

template <class... Parts>
row_key key_for(row_kind kind, const Parts&... parts) {
  row_key key(kind);
  (key.add(parts), ...);
  return key;
}

template <class T>
result<std::vector<T>> values_of(result<std::vector<std::pair<std::string, T>>> rows) {
  if (!rows) return rows.error();
  std::vector<T> values;
  for (auto& row : *rows) values.push_back(std::move(row.second));
  return values;
}

void add_to_tally(slice_tally& tally, const indexed_slice& slice, int sign) {
  const auto step = static_cast<uint64_t>(sign);
  if (slice.info.corrupt) {
    tally.corrupt += step;
    return;
  }
  const auto& key = slice.info.key;
  tally.good.count += step;
  tally.good.bytes += step * slice.span.size;
  tally.good.hash ^= digest_hash(key);
  // The index has a k of its own, which would hide lowered data. The first release counted it with the data, and not in
  // `index_by_k`. That count stays, and costs at most a closer look.
  auto& by_k = slice.info.metadata ? tally.index_by_k : tally.good_by_k;
  if (by_k.size() <= key.k) by_k.resize(key.k + 1);
  if (sign > 0 || by_k[key.k] > 0) by_k[key.k] += step;
}

bool is_empty(const slice_tally& tally) {
  return tally.good.count == 0 && tally.corrupt == 0;
}

uint8_t lowest_counted(const std::vector<uint64_t>& by_k) {
  const auto found = std::ranges::find_if(by_k, [](uint64_t count) { return count > 0; });
  return found == by_k.end() ? 0 : static_cast<uint8_t>(found - by_k.begin());
}

uint8_t highest_counted(const std::vector<uint64_t>& by_k) {
  size_t k = by_k.size();
  while (k > 0 && by_k[k - 1] == 0) --k;
  return static_cast<uint8_t>(k == 0 ? 0 : k - 1);
}

template <class Summary, class Name>
Summary summary_of(const Name& name, const slice_tally& tally) {
  return {name,
          tally.good,
          tally.corrupt,
          lowest_counted(tally.good_by_k),
          highest_counted(tally.good_by_k),
          highest_counted(tally.index_by_k)};
}

void store_tally(index_rows& rows, const row_key& key, const slice_tally& tally) {
  if (is_empty(tally)) {
    rows.erase(key);
  } else {
    rows.set(key, tally);
  }
}

}  // namespace

result<> slice_index::load(drive_id drive) {
  TRY(const auto stored, rows_.get<index_checkpoint>(row_key(row_kind::checkpoint)));
  checkpoint_ = stored.value_or(index_checkpoint{.drive = drive});
  if (checkpoint_.drive != drive) return fail(errc::corrupt, "the index is another drive's");
  const row_key extents(row_kind::extent);
  TRY(const auto usages, rows_.scan<extent_usage>(extents, extents.end(), SIZE_MAX));
  for (const auto& [key, usage] : usages) {
    extents_.emplace(row_key::number_in(key, 0, 4), usage);
    live_bytes_ += usage.live_bytes;
    punched_bytes_ += usage.punched_bytes;
  }
  const row_key columns(row_kind::column);
  TRY(const auto tallies, rows_.scan<slice_tally>(columns, columns.end(), SIZE_MAX));
  for (const auto& [key, tally] : tallies) {
    const column which{static_cast<group_id>(row_key::number_in(key, 0, 4)),
                       static_cast<uint8_t>(row_key::number_in(key, 4, 1))};
    columns_.emplace(which, tally);
  }
  return done{};
}

result<std::optional<indexed_slice>> slice_index::find(const slice_key& key) const {
  return rows_.get<indexed_slice>(key_for(row_kind::slice, key));
}

std::optional<indexed_slice> slice_index::find_cached(const slice_key& key) const {
  return rows_.get_cached<indexed_slice>(key_for(row_kind::slice, key));
}

result<std::optional<indexed_slice>> slice_index::find(const extent_place& place) const {
  return rows_.get<indexed_slice>(key_for(row_kind::place, place));
}

result<std::vector<indexed_slice>> slice_index::list(const slice_key& from, const slice_key& to, size_t limit) const {
  return values_of(
      rows_.scan<indexed_slice>(key_for(row_kind::slice, from), key_for(row_kind::slice, to).bytes(), limit));
}

result<std::vector<indexed_slice>> slice_index::list(const extent_place& from, const extent_place& to,
                                                     size_t limit) const {
  return values_of(
      rows_.scan<indexed_slice>(key_for(row_kind::place, from), key_for(row_kind::place, to).bytes(), limit));
}

result<std::vector<cell_digest>> slice_index::cells(const column& within, const cell_name& from, size_t limit) const {
  TRY(const auto rows,
      rows_.scan<slice_tally>(key_for(row_kind::cell, within, from), key_for(row_kind::cell, within).end(), limit));
  std::vector<cell_digest> digests;
  for (const auto& [key, tally] : rows) {
    const cell_name cell{bucket_id{row_key::number_in(key, column_key_bytes, 8)},
                         row_key::number_in(key, column_key_bytes + 8, 8)};
    digests.push_back(summary_of<cell_digest>(cell, tally));
  }
  return digests;
}

std::vector<column_digest> slice_index::columns() const {
  const std::lock_guard lock(columns_mutex_);
  std::vector<column_digest> digests;
  for (const auto& [which, tally] : columns_) digests.push_back(summary_of<column_digest>(which, tally));
  return digests;
}

std::vector<column> slice_index::columns_of(group_id group) const {
  const std::lock_guard lock(columns_mutex_);
  std::vector<column> found;
  for (auto next = columns_.lower_bound({group, 0}); next != columns_.end() && next->first.group == group; ++next) {
    found.push_back(next->first);
  }
  return found;
}

result<> slice_index::put(const indexed_slice& slice) {
  TRY(const auto old, find(slice.info.key));
  // The new is added before the old is taken away, so that no reader sees neither.
  TRY_OK(count(slice, 1));
  rows_.set(key_for(row_kind::place, place_of(slice)), slice);
  rows_.set(key_for(row_kind::slice, slice.info.key), slice);
  if (!old) return done{};
  if (place_of(*old) != place_of(slice)) rows_.erase(key_for(row_kind::place, place_of(*old)));
  return count(*old, -1);
}

result<> slice_index::erase(const indexed_slice& slice) {
  rows_.erase(key_for(row_kind::slice, slice.info.key));
  rows_.erase(key_for(row_kind::place, place_of(slice)));
  return count(slice, -1);
}

result<> slice_index::count(const indexed_slice& slice, int sign) {
  const auto& key = slice.info.key;
  const auto cell_key = key_for(row_kind::cell, key.column, cell_of(key.segment.blob));
  TRY(const auto stored, rows_.get<slice_tally>(cell_key));
  auto tally = stored.value_or(slice_tally{});
  add_to_tally(tally, slice, sign);
  store_tally(rows_, cell_key, tally);
  {
    const std::lock_guard lock(columns_mutex_);
    add_to_tally(columns_[key.column], slice, sign);
    tally = columns_[key.column];
    if (is_empty(tally)) columns_.erase(key.column);
  }
  store_tally(rows_, key_for(row_kind::column, key.column), tally);
  const uint64_t end = end_of(slice.span);
  add_live_bytes(slice.extent, sign * static_cast<int64_t>(end - slice.span.start), sign > 0 ? end : 0);
  return done{};
}

void slice_index::add_live_bytes(uint32_t extent, int64_t bytes, uint64_t end) {
  auto& usage = extents_[extent];
  usage.live_bytes += static_cast<uint64_t>(bytes);
  usage.end = std::max(usage.end, end);
  live_bytes_ += static_cast<uint64_t>(bytes);
  rows_.set(key_for(row_kind::extent, extent), usage);
}

void slice_index::add_tombstone(uint32_t holder, const extent_place& buried) {
  rows_.set(key_for(row_kind::tombstone, holder, buried), buried);
  add_live_bytes(holder, tombstone_bytes, 0);
}

void slice_index::erase_tombstone(uint32_t holder, const extent_place& buried) {
  rows_.erase(key_for(row_kind::tombstone, holder, buried));
  add_live_bytes(holder, -tombstone_bytes, 0);
}

result<std::vector<extent_place>> slice_index::tombstones(uint32_t holder, size_t limit,
                                                          const extent_place& from) const {
  const auto all = key_for(row_kind::tombstone, holder);
  return values_of(rows_.scan<extent_place>(key_for(row_kind::tombstone, holder, from), all.end(), limit));
}

void slice_index::add_hole(const indexed_slice& removed) {
  rows_.set(key_for(row_kind::hole, place_of(removed)), removed);
}

result<std::vector<indexed_slice>> slice_index::holes(size_t limit) const {
  const row_key all(row_kind::hole);
  return values_of(rows_.scan<indexed_slice>(all, all.end(), limit));
}

void slice_index::erase_hole(const indexed_slice& removed) {
  rows_.erase(key_for(row_kind::hole, place_of(removed)));
}

void slice_index::add_punched_bytes(uint32_t extent, uint64_t bytes) {
  extents_[extent].punched_bytes += bytes;
  punched_bytes_ += bytes;
  add_live_bytes(extent, 0, 0);
}

uint64_t slice_index::punched_bytes(uint32_t extent) const {
  const auto found = extents_.find(extent);
  return found == extents_.end() ? 0 : found->second.punched_bytes;
}

uint64_t slice_index::live_bytes(uint32_t extent) const {
  const auto found = extents_.find(extent);
  return found == extents_.end() ? 0 : found->second.live_bytes;
}

void slice_index::forget_extent(uint32_t extent) {
  live_bytes_ -= live_bytes(extent);
  punched_bytes_ -= punched_bytes(extent);
  extents_.erase(extent);
  rows_.erase(key_for(row_kind::extent, extent));
}

void slice_index::shorten_extent(uint32_t extent, uint64_t end) {
  extents_[extent].end = end;
  // Its holes may have gone with its end. Taking those that are left for dead bytes only has it compacted sooner.
  punched_bytes_ -= std::exchange(extents_[extent].punched_bytes, 0);
  add_live_bytes(extent, 0, end);
}

void slice_index::advance(const extent_place& end) {
  if (std::exchange(checkpoint_.end, end) == end) return;
  rows_.set(row_key(row_kind::checkpoint), checkpoint_);
  add_live_bytes(end.extent, 0, end.offset);
}

void slice_index::set_scrub(const scrub_pass& pass) {
  checkpoint_.scrub = pass;
  rows_.set(row_key(row_kind::checkpoint), checkpoint_);
}

}  // namespace strew
