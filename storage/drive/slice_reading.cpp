// The part of slice_store that any thread may run.

#include <algorithm>

#include "storage/drive/slice_store.hpp"

namespace strew {
namespace {

constexpr uint64_t max_scrub_step_bytes = uint64_t{256} << 20U;
constexpr size_t slices_listed_for_scrub = 256;

/// A slice whose header is lost can be read, but would not outlive its index.
result<> check_header(const read_window& file, const indexed_slice& slice, uint64_t salt) {
  TRY(const auto header, file.read(slice.span.start, slice.span.checks - slice.span.start));
  TRY_OK(decode_header(header, salt, slice.span.start));
  return done{};
}

void drop_from_cache(disk_file& file, uint64_t from, uint64_t to) {
  file.drop_cache(from, to - from);
}

/// The neighbours that one call can read.
std::span<const wanted_range> first_run(std::span<const wanted_range> wanted) {
  size_t count = 1;
  while (count < wanted.size() && wanted[count].adjoins(wanted[count - 1]) &&
         wanted[count].end() - wanted.front().slice.span.start <= max_joined_bytes) {
    ++count;
  }
  return wanted.first(count);
}

std::vector<std::span<const wanted_range>> runs_of(std::span<const wanted_range> wanted) {
  std::vector<std::span<const wanted_range>> runs;
  for (; !wanted.empty(); wanted = wanted.subspan(runs.back().size())) runs.push_back(first_run(wanted));
  return runs;
}

std::pair<uint64_t, uint64_t> bounds_of(std::span<const wanted_range> run) {
  return {run.front().slice.span.start / page_bytes * page_bytes, std::ranges::max(run, {}, &wanted_range::end).end()};
}

/// Nothing if that fails: then each is read by itself, and a bad sector costs only its own.
std::optional<read_window> read_ahead(disk_file& file, std::span<const wanted_range> run, bool fetched_afresh) {
  read_window window(file, caching::on_slow_disks);
  const auto [from, to] = bounds_of(run);
  window.from = from;
  if (run.front().verify && !fetched_afresh) drop_from_cache(file, from, to);
  auto bytes = read_padded(file, window.from, to - window.from, window.wish);
  if (!bytes) return std::nullopt;
  window.bytes = std::move(*bytes);
  return window;
}

}  // namespace

slice_store::usage slice_store::used() const {
  const std::lock_guard lock(usage_mutex_);
  return usage_;
}

std::optional<buffer> slice_store::read_cached(const wanted_range& wanted) {
  const auto& [slice, offset, length, verify] = wanted;
  const auto file =
      length <= max_cached_read_bytes && !slice.info.corrupt ? extents_.file_if_open(slice.extent) : nullptr;
  return file ? read_cached_payload(*file, slice.span, name_seed(slice.info.key), offset, length) : std::nullopt;
}

result<indexed_slice> slice_store::locate(const slice_key& key) {
  TRY(const auto slice, indexed(index_->find(key)));
  if (!slice) return fail(errc::not_found, "the drive has no such slice");
  return *slice;
}

std::vector<result<slice_store::reading>> slice_store::read(std::span<const wanted_range> wanted) {
  std::vector<result<reading>> readings;
  const auto runs = runs_of(wanted);
  // The disk gets all of it at once, and goes on with the later slices while the first are copied and checked.
  for (const auto run : std::span(runs).first(wanted.size() > 1 ? runs.size() : 0)) {
    const auto file = run.front().verify ? nullptr : extents_.file_if_open(run.front().slice.extent);
    const auto [start, to] = bounds_of(run);
    const uint64_t from = run.front().offset > max_skipped_bytes ? start + run.front().offset : start;
    if (file && from < to) file->read_soon(from, to - from);
  }
  for (const auto run : runs) {
    const auto file = extents_.file(run.front().slice.extent);
    const auto window = file && (run.front().verify || run.size() > 1) ? read_ahead(**file, run, false) : std::nullopt;
    for (const wanted_range& one : run) readings.push_back(read_at(one, window));
  }
  return readings;
}

result<slice_store::reading> slice_store::read_at(wanted_range wanted, std::optional<read_window> window) {
  for (indexed_slice& slice = wanted.slice;; window.reset()) {
    const auto file = extents_.file(slice.extent);
    result<buffer> bytes = file ? buffer() : result<buffer>(file.error());
    if (file) {
      if (wanted.verify && !window) drop_from_cache(**file, slice.span.start, end_of(slice.span));
      const read_window from = window.value_or(read_window(**file, caching::on_slow_disks));
      bytes = read_payload(from, slice.span, name_seed(slice.info.key), wanted.offset, wanted.length);
      const auto salt = file_salt(identity_, {log_kind::extent, slice.extent});
      if (const auto header = bytes && wanted.verify ? check_header(from, slice, salt) : done{}; !header)
        bytes = header.error();
    }
    if (bytes) return reading{slice, std::move(bytes)};
    if (bytes.is(errc::overloaded)) return bytes.error();

    // An extent is removed, and a hole punched, only after the index has stopped pointing there.
    TRY(const auto now, locate(slice.info.key));
    if (place_of(now) != place_of(slice)) {
      slice = now;
      continue;
    }
    if (file.is(errc::not_found)) return health_.lose(file.error().message);
    if (!file || !slice.info.corrupt) health_.count_error();
    if (!file || !is_damage(bytes.error(), **file)) return bytes.error();
    return reading{slice, std::move(bytes)};
  }
}

result<> slice_store::verify_into(findings& found, std::span<const indexed_slice> slices) {
  std::vector<wanted_range> wanted;
  for (const indexed_slice& slice : slices) wanted.push_back({.slice = slice, .verify = true});
  const auto runs = runs_of(wanted);
  // The disk goes on with the later runs while the earlier are checked. Only one at a time is in this process's memory.
  for (const auto run : runs) {
    const auto file = extents_.file(run.front().slice.extent);
    const auto [from, to] = bounds_of(run);
    if (file) drop_from_cache(**file, from, to);
  }
  for (const auto run : runs) {
    const auto file = extents_.file(run.front().slice.extent);
    const auto [from, to] = bounds_of(run);
    if (file) (*file)->read_soon(from, to - from);
  }
  for (const auto run : runs) {
    const auto file = extents_.file(run.front().slice.extent);
    const auto window = file ? read_ahead(**file, run, true) : std::nullopt;
    for (const wanted_range& range : run) {
      const auto one = read_at(range, window);
      if (one.is(errc::not_found)) continue;
      if (!one) return one.error();
      found.slices.emplace_back(one->slice).info.corrupt = !one->bytes;
      found.bytes += one->slice.span.size;
    }
  }
  return done{};
}

result<std::vector<indexed_slice>> slice_store::find(group_id group, const segment_name& segment) {
  std::vector<indexed_slice> found;
  for (const auto& held : index_->columns_of(group)) {
    TRY(const auto slices, indexed(index_->list({held, segment, 0}, {held, segment, UINT8_MAX}, UINT8_MAX)));
    std::ranges::copy(slices, std::back_inserter(found));
  }
  return found;
}

result<std::vector<slice_info>> slice_store::list(const slice_key& from, const slice_key& to, size_t limit) {
  TRY(const auto slices, indexed(index_->list(from, to, limit)));
  std::vector<slice_info> infos;
  std::ranges::transform(slices, std::back_inserter(infos), &indexed_slice::info);
  return infos;
}

result<std::vector<cell_digest>> slice_store::cells(const column& within, const cell_name& from, size_t limit) {
  return indexed(index_->cells(within, from, limit));
}

// A slice that compaction moves past the end of the pass is checked as it is copied.
result<slice_store::findings> slice_store::scrub(uint64_t bytes) {
  findings found;
  auto pass = used().scrub;
  bytes = std::min(bytes, max_scrub_step_bytes);
  std::vector<indexed_slice> due;
  for (uint64_t taken = 0; pass.next < pass.end && taken < bytes && due.size() < max_slices_at_once;) {
    TRY(const auto slices, indexed(index_->list(pass.next, pass.end, slices_listed_for_scrub)));
    size_t count = 0;
    for (; count < slices.size() && taken < bytes; ++count) {
      taken += due.emplace_back(slices[count]).span.size;
      pass.next = {slices[count].extent, static_cast<uint32_t>(end_of(slices[count].span))};
    }
    if (count == slices.size() && count < slices_listed_for_scrub) pass.next = pass.end;
  }
  TRY_OK(verify_into(found, due));
  found.scrub = pass;
  return found;
}

}  // namespace strew
