// The part of slice_store that keeps a summary beside each closed extent, so that a lost index is rebuilt with a few
// moves an extent and not one a slice.
//
// A summary is what the index knew of the extent at some time after it was closed. Any such time will do: whatever has
// happened to those slices since is in later extents, which are replayed after it. Nothing depends on a summary. One
// that is missing or damaged only means that the extent is read through.

#include "storage/drive/slice_store.hpp"

namespace strew {
namespace {

/// An extent with fewer is read through as quickly.
constexpr size_t fewest_slices_to_summarize = 16;

result<> append_page(log_writer& draft, const summary_page& page, uint64_t must_leave) {
  TRY_OK(draft.append({{.payload = checked_bytes::of(encode(page, packing::packed), 0)}}, must_leave));
  return done{};
}

/// All of its pages, still encoded; or `corrupt`.
result<std::vector<buffer>> read_summary(disk_file& file, uint64_t salt) {
  TRY(const auto labels, read_labels(file));
  if (labels.empty()) return fail(errc::corrupt, "a summary has no label");
  std::vector<buffer> pages;
  TRY(const auto found,
      scan_log(file, {.salt = salt, .synced = labels.front().synced}, [&](const found_entry& entry) -> result<> {
        TRY(auto page, read_payload(file, entry.span, 0));
        pages.push_back(std::move(page));
        return done{};
      }));
  if (found.damaged || pages.empty()) return fail(errc::corrupt, "a summary is damaged");
  return pages;
}

}  // namespace

result<bool> slice_store::summarize_next() {
  if (sizes_.is_nearly_full(space_.free_bytes)) return false;
  const auto& all = extents_.sizes();
  auto next = all.upper_bound(summarized_through_);
  while (next != all.end() && summaries_.contains(next->first)) summarized_through_ = (next++)->first;
  if (next == all.end() || std::next(next) == all.end()) return false;
  const uint32_t extent = summarized_through_ = next->first;

  TRY(const auto first,
      indexed(index_->list(extent_place{extent, 0}, {extent, UINT32_MAX}, fewest_slices_to_summarize)));
  if (first.size() < fewest_slices_to_summarize) return true;
  auto draft = log_writer::draft(directory_, {log_kind::summary, extent}, {.identity = identity_});
  if (!draft) return health_.write_failed(draft.error());
  auto written = write_summary(*draft, extent);
  if (!written) draft->discard();
  if (written) written = draft->publish();
  if (!written) return written.is(errc::unavailable) ? written.error() : health_.write_failed(written.error());
  summary_bytes_ += summaries_[extent] = draft->file_bytes();
  publish_usage();
  return true;
}

result<> slice_store::write_summary(log_writer& draft, uint32_t extent) {
  const uint64_t must_leave = sizes_.must_leave(space_claim::ordinary);
  summary_page page{.extent_bytes = extents_.sizes().at(extent), .punched_bytes = index_->punched_bytes(extent)};
  extent_place next_slice{extent, 0};
  extent_place next_buried{};
  do {
    TRY(page.slices, indexed(index_->list(next_slice, {extent, UINT32_MAX}, max_slices_at_once)));
    TRY(page.tombstones, indexed(index_->tombstones(extent, max_slices_at_once, next_buried)));
    TRY_OK(append_page(draft, page, must_leave));
    if (!page.slices.empty()) next_slice.offset = place_of(page.slices.back()).offset + 1;
    if (!page.tombstones.empty()) next_buried = {page.tombstones.back().extent, page.tombstones.back().offset + 1};
    page.punched_bytes = 0;
  } while (std::max(page.slices.size(), page.tombstones.size()) == max_slices_at_once);
  return done{};
}

/// False, with nothing done, if the extent has no summary that can be used.
result<bool> slice_store::replay_summary(uint32_t extent) {
  if (!summaries_.contains(extent)) return false;
  const log_name name{log_kind::summary, extent};
  const auto file = directory_.open(to_string(name));
  const auto pages = file ? read_summary(**file, file_salt(identity_, name)) : file.error();
  const uint64_t size = extents_.sizes().at(extent);
  const auto first = pages ? decode<summary_page>(pages->front()) : pages.error();
  if (!first || first->extent_bytes != size) {
    if (!opened_to_read_) TRY_OK(remove_summary(extent));
    return false;
  }
  for (const buffer& bytes : *pages) {
    TRY(auto page, decode<summary_page>(bytes));
    for (const indexed_slice& slice : page.slices) TRY_OK(indexed(index_->put(slice)));
    TRY_OK(indexed(absorb(extent, {.header = {.tombstones = std::move(page.tombstones)}, .span = {}})));
    index_->add_punched_bytes(extent, page.punched_bytes);
  }
  index_->advance({extent, static_cast<uint32_t>(size)});
  return true;
}

result<> slice_store::remove_summary(uint32_t extent) {
  const auto found = summaries_.find(extent);
  if (found == summaries_.end()) return done{};
  const auto removed = directory_.remove(to_string({log_kind::summary, extent}));
  if (!removed) return health_.write_failed(removed.error());
  summary_bytes_ -= found->second;
  summaries_.erase(found);
  return done{};
}

}  // namespace strew
