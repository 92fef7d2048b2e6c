// The part of slice_store that appends, and keeps the index up to date.

#include <algorithm>

#include "codec/policy.hpp"
#include "storage/drive/slice_store.hpp"

namespace strew {
namespace {

/// The index is flushed when any of these is reached. They bound its memory, and the replay after a crash.
constexpr size_t flush_after_rows = 8192;
constexpr uint64_t flush_after_bytes = uint64_t{512} << 20U;
constexpr unsigned flush_after_ticks = 10;
/// While the disk is too full to flush, puts stop here.
constexpr size_t max_unflushed_rows = 16 * flush_after_rows;

error drive_is_full() {
  return fail(errc::full, "the drive is full; delete objects or add a drive");
}

}  // namespace

struct slice_store::planned_batch {
  std::vector<new_entry> entries;
  std::set<slice_key> removed;
  std::set<slice_key> added;
  uint64_t bytes = 0;
  uint64_t must_leave = 0;
};

std::vector<result<>> slice_store::apply(const std::vector<slice_change>& changes) {
  auto outcomes = write_together(changes);
  for (size_t i = 0; i < changes.size(); ++i) {
    const auto* request = std::get_if<put_slice>(&changes[i]);
    if (request == nullptr || request->claim != space_claim::ordinary) continue;
    if (outcomes[i].is(errc::full)) refusing_ = true;
    if (outcomes[i] && !request->info.metadata)
      refusing_ = false;  // the index's small slices may fit where no other does
  }
  publish_usage();
  return outcomes;
}

std::vector<result<>> slice_store::write_together(const std::vector<slice_change>& changes) {
  std::vector<result<>> outcomes(changes.size(), health_.writable());
  measure_space();
  planned_batch batch;
  for (size_t i = 0; i < changes.size(); ++i) {
    const auto* request = std::get_if<remove_slices>(&changes[i]);
    if (request != nullptr && outcomes[i]) outcomes[i] = plan(batch, *request);
  }
  for (size_t i = 0; i < changes.size(); ++i) {
    const auto* request = std::get_if<put_slice>(&changes[i]);
    if (request != nullptr && outcomes[i]) outcomes[i] = plan(batch, *request);
  }
  if (batch.entries.empty()) return outcomes;
  const auto written = append(std::move(batch.entries), batch.must_leave);
  if (written) return outcomes;
  // What may use more of the reserve must not fail for the company it was in.
  const bool singly = written.is(errc::full) && changes.size() > 1;
  for (size_t i = 0; i < changes.size(); ++i) {
    if (outcomes[i]) outcomes[i] = singly ? write_together({changes[i]}).front() : written;
  }
  return outcomes;
}

result<> slice_store::plan(planned_batch& batch, const remove_slices& request) {
  if (request.keys.size() > max_slices_at_once) return fail(errc::invalid, "too many slices to remove at once");
  new_entry entry;
  for (const auto& key : request.keys) {
    TRY(const auto slice, indexed(index_->find(key)));
    if (slice && batch.removed.insert(key).second) entry.header.tombstones.push_back(place_of(*slice));
  }
  if (!entry.header.tombstones.empty()) batch.entries.push_back(std::move(entry));
  return done{};
}

result<> slice_store::plan(planned_batch& batch, const put_slice& request) {
  const auto& key = request.info.key;
  if (key.k == 0 || key.k > policy::max_width || request.bytes.size() > max_slice_bytes) {
    return fail(errc::invalid, "a slice has an impossible k or size");
  }
  if (batch.added.contains(key)) return done{};
  TRY(const auto held, indexed(index_->find(key)));
  const bool replaces = held && !batch.removed.contains(key);
  if (replaces && !held->info.corrupt) {
    // It is acknowledged again, so it must really be there.
    TRY(const auto again, read_at({.slice = *held, .verify = true}));
    if (again.bytes) return done{};
  }

  const uint64_t must_leave = sizes_.must_leave(request.claim);
  const uint64_t bytes = batch.bytes + request.bytes.size();
  if (space_.free_bytes < must_leave + bytes || index_->unflushed() > max_unflushed_rows) return drive_is_full();
  batch.bytes = bytes;
  batch.must_leave = std::max(batch.must_leave, must_leave);
  batch.added.insert(key);
  auto& entry = batch.entries.emplace_back();
  entry.header.slice.emplace(request.info).corrupt = false;
  entry.payload = checked_bytes::of(request.bytes, name_seed(key));
  // New objects are read most. Their parity is not, but it goes the same way: mixing the two kinds of write is slow.
  if (request.precedence == precedence::user) {
    entry.wish = request.bytes.size() < min_uncached_bytes ? caching::wanted : caching::on_slow_disks;
  }
  // Or a rebuilt index could bring the damaged copy back after the good one is removed.
  if (replaces) entry.header.tombstones.push_back(place_of(*held));
  return done{};
}

result<> slice_store::append(std::vector<new_entry> entries, uint64_t must_leave) {
  TRY_OK(health_.writable());
  if (const auto* last = extents_.open_extent(); last == nullptr || last->end() >= sizes_.extent_bytes()) {
    const auto begun = extents_.begin_next(identity_);
    if (!begun && (last == nullptr || !begun.is(errc::full))) return health_.write_failed(begun.error());
  }
  const auto spans = extents_.append(entries, must_leave);
  if (spans.is(errc::full)) return drive_is_full();
  if (!spans) return health_.write_failed(spans.error());

  const auto& last = *extents_.open_extent();
  const uint32_t extent = last.name().number;
  for (size_t i = 0; i < entries.size(); ++i) {
    TRY_OK(indexed(absorb(extent, {std::move(entries[i].header), (*spans)[i]})));
  }
  index_->advance({extent, static_cast<uint32_t>(last.end())});
  if (flush_is_due()) std::ignore = flush_index();  // the batch is durable whatever becomes of the index
  measure_space();
  publish_usage();
  return done{};
}

result<> slice_store::absorb(uint32_t extent, const found_entry& entry) {
  ++changes_;
  unflushed_bytes_ += end_of(entry.span) - entry.span.start;
  if (entry.header.slice) TRY_OK(index_->put({*entry.header.slice, extent, entry.span}));
  for (const auto& buried : entry.header.tombstones) {
    TRY(const auto slice, index_->find(buried));
    if (slice) TRY_OK(index_->erase(*slice));
    if (slice && slice->span.size >= min_punched_slice_bytes) {
      index_->add_hole(*slice);
      holes_pending_ = true;
    }
    if (buried.extent != extent && extents_.sizes().contains(buried.extent)) index_->add_tombstone(extent, buried);
  }
  return done{};
}

result<> slice_store::record(const findings& found) {
  for (const auto& slice : found.slices) {
    TRY(const auto held, indexed(index_->find(place_of(slice))));
    if (!held || held->info.corrupt == slice.info.corrupt) continue;
    TRY_OK(indexed(index_->put(slice)));
    if (!slice.info.corrupt) stuck_.erase(slice.extent);
    ++changes_;
    unflushed_ticks_ = flush_after_ticks;
  }
  if (found.scrub) {
    const auto& [next, end, started] = *found.scrub;
    if (*found.scrub != index_->checkpoint().scrub) index_->set_scrub(*found.scrub);
    uint64_t ahead = 0;
    const auto& sizes = extents_.sizes();
    for (auto extent = sizes.lower_bound(next.extent); extent != sizes.end() && extent->first <= end.extent; ++extent) {
      const uint64_t until = extent->first == end.extent ? end.offset : extent->second;
      ahead += until - std::min<uint64_t>(until, extent->first == next.extent ? next.offset : 0);
    }
    unscrubbed_bytes_ = next < end ? std::max<uint64_t>(ahead, 1) : 0;
  }
  publish_usage();
  return done{};
}

result<> slice_store::begin_scrub(int64_t now) {
  return record({.scrub = scrub_pass{.end = index_->checkpoint().end, .started = now}});
}

bool slice_store::flush_is_due() const {
  return index_->unflushed() >= flush_after_rows || unflushed_bytes_ >= flush_after_bytes;
}

result<> slice_store::flush_index() {
  unflushed_bytes_ = 0;
  unflushed_ticks_ = 0;
  if (index_->unflushed() == 0 || !health_.writable()) return done{};
  const auto outcome = index_->flush();
  index_bytes_ = index_->stored().disk_bytes();
  index_untidy_ = true;
  if (outcome || outcome.is(errc::full) || outcome.is(errc::overloaded)) return done{};
  return outcome.is(errc::corrupt) ? health_.index_failed(outcome.error()) : health_.write_failed(outcome.error());
}

result<> slice_store::tend(bool in_use) {
  auto outcome = extents_.check_some(in_use);
  auto* last = extents_.open_extent();
  if (outcome && last != nullptr && last->labels_lag() && health_.writable()) outcome = last->refresh_label();
  if (!outcome) return health_.write_failed(outcome.error());
  if (index_->unflushed() > 0 && ++unflushed_ticks_ >= flush_after_ticks) TRY_OK(flush_index());
  measure_space();
  publish_usage();
  return done{};
}

void slice_store::settle() {
  // Once for each label. What fails is left to the next opening.
  if (tend() && tend()) std::ignore = flush_index();
}

void slice_store::measure_space() {
  if (const auto space = directory_.space()) space_ = *space;
  if (sizes_.has_room_for_any(space_.free_bytes)) refusing_ = false;
}

void slice_store::publish_usage() {
  const uint64_t needed = index_->live_bytes() + (extents_.sizes().size() * labels_bytes);
  const uint64_t held = extents_.total_bytes() - std::min(index_->punched_bytes(), extents_.total_bytes());
  const std::lock_guard lock(usage_mutex_);
  usage_ = {.file_bytes = held + summary_bytes_ + index_bytes_,
            .dead_bytes = held - std::min(needed, held),
            .changes = changes_,
            .space = space_,
            .full = sizes_.is_full(space_.free_bytes),
            .refusing = refusing_,
            .interrupted = interrupted_,
            .scrub = index_->checkpoint().scrub,
            .unscrubbed_bytes = unscrubbed_bytes_};
}

}  // namespace strew
