// The part of slice_store that gives dead bytes back. It punches holes where removed slices lay. What that cannot free,
// it frees by copying what is live out of an extent, and removing the file.
//
// Why no live slice is lost: a hole is punched only where a synced tombstone has buried the slice. An extent is removed
// only when the index lists nothing in it, which is after every copy was synced and the labels cover the copies. What
// cannot be read is not copied, and so keeps its extent. Copies keep their old checksums, so damage is never hidden.

#include "storage/drive/slice_store.hpp"

namespace strew {
namespace {

/// An extent is worth copying when this part of it is dead, and no less than this many bytes.
struct dead_threshold {
  uint64_t one_in;
  uint64_t bytes;
};

/// Well above the padding that compaction itself leaves, so that it comes to an end.
constexpr dead_threshold thorough_threshold{16, uint64_t{16} << 10U};
constexpr dead_threshold routine_threshold{2, uint64_t{64} << 10U};
/// Once deleting has used up its part of the reserve. What the thorough threshold leaves dead can be far more than
/// that.
constexpr dead_threshold cramped_threshold{512, uint64_t{16} << 10U};
/// Unasked, the open extent is left alone until it has grown this large.
constexpr uint64_t min_routine_open_bytes = uint64_t{8} << 20U;
constexpr size_t holes_per_step = 512;

/// Yields how many bytes that gave back.
result<uint64_t> punch_payloads(disk_file& file, uint64_t file_bytes, const std::vector<indexed_slice>& removed) {
  uint64_t freed = 0;
  for (const indexed_slice& slice : removed) {
    if (end_of(slice.span) > file_bytes) continue;  // the file was cut short
    const uint64_t from = round_to_page(slice.span.payload);
    const uint64_t length = (end_of(slice.span) / page_bytes * page_bytes) - from;
    TRY(const bool punched, file.punch(from, length));
    if (punched) freed += length;
  }
  if (freed > 0) TRY_OK(file.sync());
  return freed;
}

}  // namespace

std::optional<uint32_t> slice_store::choose_victim(bool thorough, bool cramped) {
  const auto usual = thorough ? thorough_threshold : routine_threshold;
  const auto threshold = cramped ? cramped_threshold : usual;
  const auto* last = extents_.open_extent();
  std::optional<uint32_t> victim;
  double most_dead = -1;
  for (const auto& [extent, length] : extents_.sizes()) {
    const uint64_t size = std::max<uint64_t>(length - std::min(length, index_->punched_bytes(extent)), 1);
    const bool open = last != nullptr && last->name().number == extent;
    const uint64_t live = index_->live_bytes(extent);
    const uint64_t dead = size - std::min(size, live + labels_bytes);
    const bool worth_it = dead >= std::max(threshold.bytes, size / threshold.one_in);
    if (open ? !worth_it || (!thorough && size < min_routine_open_bytes) : !worth_it && live > 0) continue;
    if (const auto stuck = stuck_.find(extent); stuck != stuck_.end() && stuck->second == live) continue;
    // First what needs no room, then the open one: what is copied into that would only be copied again.
    const double share = live == 0 && !open ? 2 : static_cast<double>(open ? size : dead) / static_cast<double>(size);
    if (share > most_dead) std::tie(victim, most_dead) = std::pair(extent, share);
  }
  return victim;
}

result<bool> slice_store::compact(bool thorough) {
  TRY_OK(health_.writable());
  measure_space();
  const auto victim = choose_victim(thorough || sizes_.is_full(space_.free_bytes),
                                    space_.free_bytes < sizes_.must_leave(space_claim::deleting));
  // Holes come before copying, which they may make needless.
  if (!victim || index_->live_bytes(*victim) > 0) {
    TRY(const bool punched, punch_holes());
    if (punched) return true;
  }
  if (!victim) {
    TRY(const bool summarized, summarize_next());
    if (thorough && !summarized) TRY_OK(compact_index());
    return summarized;
  }
  // The highest number is never removed, so that none is used twice.
  if (*victim == extents_.sizes().rbegin()->first) {
    if (const auto begun = extents_.begin_next(identity_); !begun) return health_.write_failed(begun.error());
  }
  TRY(const auto slices, indexed(index_->list(extent_place{*victim, 0}, {*victim, UINT32_MAX}, max_slices_at_once)));
  TRY_OK(slices.empty() ? retire_extent(*victim) : move_slices(*victim, slices));
  measure_space();
  publish_usage();
  return true;
}

result<> slice_store::move_slices(uint32_t victim, const std::vector<indexed_slice>& slices) {
  const auto file = extents_.file(victim);
  if (file.is(errc::not_found)) return health_.lose(file.error().message);
  if (!file) return file.error();
  std::vector<new_entry> copies;
  findings unreadable;
  uint64_t bytes = 0;
  for (const auto& slice : slices) {
    if (bytes >= std::min(compaction_step_bytes, sizes_.extent_bytes())) break;
    bytes += slice.span.size;
    auto blocks = read_blocks(**file, slice.span, 0, slice.span.size);
    if (!blocks && !is_damage(blocks.error(), **file)) return blocks.error();
    if (!blocks) {
      // It stays where it is, with whatever can still be read of it, until repair replaces it.
      unreadable.slices.emplace_back(slice).info.corrupt = true;
      health_.count_error();
      continue;
    }
    // The old checksums go with the blocks, so damage stays damage.
    auto& copy = copies.emplace_back();
    copy.header.slice.emplace(slice.info).corrupt = !blocks->intact(name_seed(slice.info.key));
    copy.header.tombstones.push_back(place_of(slice));
    copy.payload = std::move(*blocks);
  }
  TRY_OK(record(unreadable));
  if (!copies.empty()) return append(std::move(copies), sizes_.compaction_must_leave());
  stuck_[victim] = index_->live_bytes(victim);
  return done{};
}

result<> slice_store::retire_extent(uint32_t victim) {
  INVARIANT(victim < extents_.sizes().rbegin()->first);
  TRY(const auto tombstones, indexed(index_->tombstones(victim, max_slices_at_once)));
  new_entry carried;
  for (const auto& buried : tombstones) {
    if (extents_.sizes().contains(buried.extent)) carried.header.tombstones.push_back(buried);
  }
  if (!carried.header.tombstones.empty()) {
    // With no room at all, freeing the extent matters more: without them, a rebuilt index only lists some garbage.
    const auto written = append({std::move(carried)}, 0);
    if (!written && !written.is(errc::full)) return written;
  }
  for (const auto& buried : tombstones) index_->erase_tombstone(victim, buried);
  if (tombstones.size() == max_slices_at_once) return done{};

  // A copy that is damaged, or decays, must not be taken for a torn tail once the original is gone.
  TRY_OK(refresh_labels());
  TRY_OK(remove_summary(victim));
  // The index need not be flushed first: replay meets the copies, and drops what points into a file that is gone.
  if (const auto removed = extents_.remove(victim); !removed) return health_.write_failed(removed.error());
  index_->forget_extent(victim);
  stuck_.erase(victim);
  return done{};
}

result<> slice_store::refresh_labels() {
  for (auto* last = extents_.open_extent(); last != nullptr && last->labels_lag();) {
    if (const auto labelled = last->refresh_label(); !labelled) return health_.write_failed(labelled.error());
  }
  return done{};
}

/// Those of one extent. Headers and checksums stay, so that the file can still be read through.
result<bool> slice_store::punch_holes() {
  if (!holes_pending_) return false;
  TRY(auto holes, indexed(index_->holes(holes_per_step)));
  holes_pending_ = !holes.empty();
  if (holes.empty()) return false;
  const uint32_t extent = holes.front().extent;
  std::erase_if(holes, [&](const indexed_slice& one) { return one.extent != extent; });

  if (extents_.sizes().contains(extent)) {
    // A batch with a hole in it must never be taken for a torn tail.
    TRY_OK(refresh_labels());
    const auto file = extents_.file(extent);
    const auto punched = file ? punch_payloads(**file, extents_.sizes().at(extent), holes) : file.error();
    if (!punched) return health_.write_failed(punched.error());
    index_->add_punched_bytes(extent, *punched);
  }
  for (const indexed_slice& one : holes) index_->erase_hole(one);
  measure_space();
  publish_usage();
  return true;
}

result<> slice_store::compact_index() {
  TRY_OK(flush_index());
  // An index that is small beside the slices is left to tidy itself, which bounds this step.
  constexpr uint64_t negligible_one_in = 200;
  if (std::exchange(index_untidy_, false) && index_bytes_ > index_->live_bytes() / negligible_one_in) {
    const auto outcome = index_->stored().compact();
    if (outcome.is(errc::corrupt)) return health_.index_failed(outcome.error());
    TRY_OK(outcome);
    index_bytes_ = index_->stored().disk_bytes();
  }
  publish_usage();
  return done{};
}

}  // namespace strew
