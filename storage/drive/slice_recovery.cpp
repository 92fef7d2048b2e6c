// The part of slice_store that brings the index into line with the extents when a drive is opened.

#include <algorithm>

#include "storage/drive/slice_store.hpp"

namespace strew {
namespace {

/// Fails for a file that was missing or short at an earlier opening, and has been put back. Replay would pass over its
/// slices, and compaction would take them for dead. Fails too if the index has seen the log go further than it does:
/// the drive may be an earlier copy of itself, with slices that the index has buried.
result<> check_index_knows(const slice_index& index, const std::map<uint32_t, uint64_t>& sizes) {
  const auto& reached = index.checkpoint().end;
  const auto newest = sizes.empty() ? std::pair<uint32_t, uint64_t>() : std::pair<uint32_t, uint64_t>(*sizes.rbegin());
  if (newest < std::pair<uint32_t, uint64_t>(reached.extent, reached.offset)) {
    return fail(errc::corrupt, "the index knows of more than the drive holds");
  }
  for (const auto& [extent, size] : sizes) {
    if (extent > reached.extent) break;
    const uint64_t passed = extent < reached.extent ? size : std::min<uint64_t>(size, reached.offset);
    const auto known = index.extents().find(extent);
    if (passed > std::max(labels_bytes, known == index.extents().end() ? 0 : known->second.end)) {
      return fail(errc::corrupt, to_string({log_kind::extent, extent}) + " holds more than the index knows of");
    }
  }
  return done{};
}

/// On a disk that takes no writes, all that is replayed stays in memory: some hundred bytes a row.
constexpr size_t max_rows_in_memory = size_t{4} << 20U;

constexpr size_t replayed_rows_to_flush = 16384;

/// Stands in for a damaged index that cannot be removed.
class no_index final : public lookup_index {
public:
  result<std::optional<std::string>> get(const std::string& /*key*/) override { return std::nullopt; }
  std::optional<std::string> get_cached(const std::string& /*key*/) override { return std::nullopt; }
  result<std::vector<row>> scan(const std::string& /*from*/, const std::string& /*to*/, size_t /*limit*/) override {
    return std::vector<row>();
  }
  result<> write(const changes& /*batch*/) override { return fail(errc::read_only, "the drive takes no writes"); }
  result<> compact() override { return done{}; }
  uint64_t disk_bytes() override { return 0; }
};

}  // namespace

slice_store::slice_store(disk_directory& directory, drive_health& health, const drive_identity& identity,
                         disk_space space)
    : directory_(directory),
      health_(health),
      identity_(identity),
      sizes_(space.capacity_bytes),
      extents_(directory),
      space_(space) {}

result<> slice_store::open(const std::vector<uint32_t>& extents, const std::vector<uint32_t>& summaries,
                           bool distrust_index) {
  for (const uint32_t extent : extents) {
    TRY(const uint64_t size, directory_.size_of(to_string({log_kind::extent, extent})));
    extents_.set_size(extent, size);
  }
  for (const uint32_t extent : summaries) {
    const auto size = directory_.size_of(to_string({log_kind::summary, extent}));
    if (size) summary_bytes_ += summaries_[extent] = *size;
  }
  opened_to_read_ = !health_.writable();
  // Their extents are gone or will be written on, and they must not pass for those of later ones.
  for (const uint32_t extent : summaries) {
    if (!opened_to_read_ && (extents.empty() || extent >= extents.back())) TRY_OK(remove_summary(extent));
  }
  const auto from_stored = [&]() -> result<> {
    TRY(auto stored, indexed(directory_.open_index(identity_.drive)));
    return recover(extents, std::move(stored));
  };
  if (!distrust_index) {
    auto outcome = from_stored();
    if (outcome || !health_.take_index_damage()) return outcome;
  }
  health_.count_error();
  index_.reset();
  if (opened_to_read_) return recover(extents, std::make_unique<no_index>());
  TRY_OK(directory_.remove_index(identity_.drive));
  return from_stored();
}

result<> slice_store::disown_unsynced() {
  auto* last = extents_.open_extent();
  return last != nullptr ? last->disown_unsynced() : done{};
}

result<> slice_store::recover(const std::vector<uint32_t>& extents, std::unique_ptr<lookup_index> stored) {
  index_ = std::make_unique<slice_index>(std::move(stored));
  TRY_OK(indexed(index_->load(identity_.drive)));
  const uint32_t reached = index_->checkpoint().end.extent;
  extents_.skip_past(reached);
  TRY_OK(indexed(check_index_knows(*index_, extents_.sizes())));
  for (const uint32_t extent : extents) {
    if (extent < reached) continue;
    TRY(const bool summed_up, extent > reached ? replay_summary(extent) : false);
    if (!summed_up) TRY_OK(replay(extent, extent == extents.back()));
    TRY_OK(flush_replayed());
  }
  interrupted_ = changes_ > 0;
  for (const auto& [extent, usage] : std::map(index_->extents())) {
    const auto found = extents_.sizes().find(extent);
    if (found == extents_.sizes().end()) {
      TRY_OK(indexed(drop_what_is_gone(extent, 0)));
      index_->forget_extent(extent);
    } else if (found->second < usage.end) {
      TRY_OK(indexed(drop_what_is_gone(extent, found->second)));
      index_->shorten_extent(extent, found->second);
    }
  }
  index_bytes_ = index_->stored().disk_bytes();
  return record({.scrub = index_->checkpoint().scrub});
}

/// Only where the checkpoint says exactly how far the replay has got.
result<> slice_store::flush_replayed() {
  if (opened_to_read_ && index_->unflushed() > max_rows_in_memory) {
    return fail(errc::read_only,
                "its index must be rebuilt, which takes a disk that can be written; copy its files to one");
  }
  return index_->unflushed() >= replayed_rows_to_flush ? flush_index() : done{};
}

result<> slice_store::replay(uint32_t extent, bool last) {
  const log_name name{log_kind::extent, extent};
  TRY(const auto file, extents_.file(extent));
  const uint64_t size = extents_.sizes().at(extent);
  scan_bounds bounds{.salt = file_salt(identity_, name), .synced = size};
  if (const auto& reached = index_->checkpoint().end; reached.extent == extent) bounds.from = reached.offset;
  std::vector<log_label> labels;
  if (last) {
    // A process that died may have left writes in the cache, and a failed sync may have left some only there.
    if (const auto synced = file->sync(); !opened_to_read_) TRY_OK(synced);
    file->drop_cache(0, size);
    TRY(labels, surviving_labels(*file));
    bounds.synced = bounds.from;
    for (const auto& label : labels) bounds.synced = std::max(bounds.synced, label.synced);
  }
  TRY(const auto found, scan_log(*file, bounds, [&](const found_entry& entry) -> result<> {
        if (entry.span.start == entry.header.batch && index_->unflushed() >= replayed_rows_to_flush) {
          index_->advance({extent, static_cast<uint32_t>(entry.header.batch)});
          TRY_OK(flush_replayed());
        }
        return indexed(absorb(extent, entry));
      }));
  index_->advance({extent, static_cast<uint32_t>(found.end)});
  if (found.damaged) health_.count_error();
  // One that was cut short must stay so, until the index has been told.
  if (!last || opened_to_read_ || size < bounds.synced) return done{};
  const log_label label{.identity = identity_, .synced = found.end};
  TRY(auto writer, log_writer::resume(directory_, name, file, label, labels == std::vector{label, label}));
  extents_.resume(std::move(writer));
  return done{};
}

result<> slice_store::drop_what_is_gone(uint32_t extent, uint64_t size) {
  bool any_gone = false;
  for (extent_place next{extent, 0}; true;) {
    TRY(auto slices, index_->list(next, {extent, UINT32_MAX}, max_slices_at_once));
    if (slices.empty()) break;
    next.offset = place_of(slices.back()).offset + 1;
    for (auto& slice : slices) {
      if (end_of(slice.span) <= size) continue;
      // After a crash, it may have been removed by a tombstone that compaction has dropped since.
      if (!std::exchange(any_gone, true) && !interrupted_) health_.count_error();
      TRY_OK(index_->erase(slice));
      slice.info.corrupt = true;
      if (slice.span.payload < size) TRY_OK(index_->put(slice));
    }
  }
  if (size > 0) return done{};
  TRY(const auto tombstones, index_->tombstones(extent, SIZE_MAX));
  for (const auto& buried : tombstones) index_->erase_tombstone(extent, buried);
  return done{};
}

}  // namespace strew
