// The part of slice_store that any thread may run.

#include <algorithm>

#include "storage/drive/slice_store.hpp"

namespace strew {
namespace {

constexpr uint64_t max_scrub_step_bytes = uint64_t{256} << 20U;
constexpr size_t slices_listed_for_scrub = 64;
/// Copying and checking this much takes about as long as handing it to another thread and back.
constexpr uint32_t max_cached_read_bytes = uint32_t{256} << 10U;

/// A slice whose header is lost can be read, but would not outlive its index.
result<> check_header(disk_file& file, const indexed_slice& slice, uint64_t salt) {
  TRY(const auto header, read_padded(file, slice.span.start, slice.span.checks - slice.span.start));
  TRY_OK(decode_header(header, salt, slice.span.start));
  return done{};
}

}  // namespace

slice_store::usage slice_store::used() const {
  const std::lock_guard lock(usage_mutex_);
  return usage_;
}

std::optional<get_slice::reply> slice_store::read_cached(const slice_key& key, uint32_t offset, uint32_t length) {
  const auto slice = length <= max_cached_read_bytes ? index_->find_cached(key) : std::nullopt;
  const auto file = slice && !slice->info.corrupt ? extents_.file_if_open(slice->extent) : nullptr;
  auto bytes = file ? read_cached_payload(*file, slice->span, name_seed(key), offset, length) : std::nullopt;
  if (!bytes) return std::nullopt;
  return get_slice::reply{slice->info, std::move(*bytes)};
}

result<slice_store::reading> slice_store::read(const slice_key& key, uint32_t offset, uint32_t length) {
  TRY(const auto slice, indexed(index_->find(key)));
  if (!slice) return fail(errc::not_found, "the drive has no such slice");
  return read_at(*slice, offset, length, false);
}

result<slice_store::reading> slice_store::read_at(indexed_slice slice, uint32_t offset, uint32_t length, bool verify) {
  auto file = extents_.file(slice.extent);
  while (file.is(errc::not_found)) {
    // Compaction removes an extent only after the index has stopped pointing into it.
    TRY(const auto moved, indexed(index_->find(slice.info.key)));
    if (!moved) return fail(errc::not_found, "the drive has no such slice");
    if (moved->extent == slice.extent) return health_.lose(file.error().message);
    slice = *moved;
    file = extents_.file(slice.extent);
  }
  if (!file) {
    if (!file.is(errc::overloaded)) health_.count_error();
    return file.error();
  }
  if (verify) (*file)->drop_cache(slice.span.start, end_of(slice.span) - slice.span.start);
  auto bytes = read_payload(**file, slice.span, name_seed(slice.info.key), offset, length);
  if (bytes && verify) {
    const auto header = check_header(**file, slice, file_salt(identity_, {log_kind::extent, slice.extent}));
    if (!header) bytes = header.error();
  }
  if (!bytes && !slice.info.corrupt) health_.count_error();
  if (!bytes && !is_damage(bytes.error(), **file)) return bytes.error();
  return reading{slice, std::move(bytes)};
}

result<> slice_store::verify_into(findings& found, const indexed_slice& slice) {
  auto read = read_at(slice, 0, UINT32_MAX, true);
  if (read.is(errc::not_found)) return done{};
  if (!read) return read.error();
  found.slices.emplace_back(read->slice).info.corrupt = !read->bytes;
  found.bytes += slice.span.size;
  return done{};
}

result<slice_store::findings> slice_store::find(group_id group, const segment_name& segment, bool verify) {
  findings found;
  for (const auto& held : index_->columns_of(group)) {
    TRY(const auto slices, indexed(index_->list({held, segment, 0}, {held, segment, UINT8_MAX}, UINT8_MAX)));
    for (const auto& slice : slices) {
      if (verify) {
        TRY_OK(verify_into(found, slice));
      } else {
        found.slices.push_back(slice);
      }
    }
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
  const auto wants_more = [&] {
    return found.bytes < std::min(bytes, max_scrub_step_bytes) && found.slices.size() < max_slices_at_once;
  };
  while (pass.next < pass.end && wants_more()) {
    TRY(const auto slices, indexed(index_->list(pass.next, pass.end, slices_listed_for_scrub)));
    auto next = slices.begin();
    for (; next != slices.end() && wants_more(); ++next) {
      TRY_OK(verify_into(found, *next));
      pass.next = {next->extent, static_cast<uint32_t>(end_of(next->span))};
    }
    if (next == slices.end() && slices.size() < slices_listed_for_scrub) pass.next = pass.end;
  }
  found.scrub = pass;
  return found;
}

}  // namespace strew
