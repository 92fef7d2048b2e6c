#include <cstring>

#include "storage/drive/log_file.hpp"

namespace strew {
namespace {

/// Like `max_skipped_bytes`, for reads from the system's cache.
constexpr uint64_t max_skipped_cached_bytes = uint64_t{16} << 10U;

template <class Read>
result<checked_bytes> blocks_through(Read read, uint64_t most_skipped, const entry_span& span, uint32_t offset,
                                     uint32_t length) {
  const uint64_t end = std::min<uint64_t>(uint64_t{offset} + length, span.size);
  if (offset >= end) return checked_bytes{};
  const uint32_t first = offset / block_bytes;
  const uint32_t blocks = count_blocks(end) - first;
  const uint64_t checks_at = span.checks + (uint64_t{first} * block_check_bytes);
  const size_t checks_size = size_t{blocks} * block_check_bytes;
  const uint64_t bytes_at = span.payload + (uint64_t{first} * block_bytes);
  const size_t bytes_size = std::min(uint64_t{blocks} * block_bytes, end_of(span) - bytes_at);
  if (bytes_at - (checks_at + checks_size) <= most_skipped) {
    // From the start of a cache line, so that a payload that is aligned on disk is so in memory.
    const uint64_t from = checks_at / 64 * 64;
    TRY(const auto both, read(from, bytes_at + bytes_size - from));
    return checked_bytes{both.part(bytes_at - from), both.part(checks_at - from, checks_size), first};
  }
  TRY(auto checks, read(checks_at, checks_size));
  TRY(auto bytes, read(bytes_at, bytes_size));
  return checked_bytes{std::move(bytes), std::move(checks), first};
}

result<buffer> checked_range(const checked_bytes& blocks, uint32_t seed, uint32_t offset, uint32_t length) {
  if (!blocks.intact(seed)) return fail(errc::corrupt, "a slice does not match its checksum");
  return blocks.bytes.part(offset % block_bytes, length);
}

}  // namespace

result<buffer> read_padded(disk_file& file, uint64_t offset, size_t length, caching wish) {
  const bool whole_pages = wish != caching::wanted && length >= min_uncached_bytes;
  const uint64_t from = whole_pages ? offset / page_bytes * page_bytes : offset;
  const size_t size = whole_pages ? round_to_page(offset + length) - from : length;
  auto bytes = buffer::allocate(size);
  TRY(const size_t got, file.read(from, {bytes.writable(), size}, wish));
  if (got < size) std::memset(bytes.writable() + got, 0, size - got);
  return bytes.part(offset - from, length);
}

bool is_damage(const error& failure, disk_file& file) {
  if (failure.code != errc::io) return failure.code == errc::corrupt;
  file.drop_cache(0, labels_bytes);
  return read_padded(file, 0, page_bytes) || read_padded(file, page_bytes, page_bytes);
}

result<std::vector<log_label>> read_labels(disk_file& file) {
  std::vector<log_label> labels;
  std::optional<error> unreadable;
  for (uint64_t offset = 0; offset < labels_bytes; offset += page_bytes) {
    const auto page = read_padded(file, offset, page_bytes);
    if (!page) {
      unreadable = page.error();
      continue;
    }
    const auto label = decode_label(*page);
    if (label.is(errc::newer_format)) return label.error();
    if (label) labels.push_back(*label);
  }
  if (labels.empty() && unreadable) return *unreadable;
  return labels;
}

result<std::vector<log_label>> surviving_labels(disk_file& file) {
  auto labels = read_labels(file);
  if (!labels && is_damage(labels.error(), file)) return std::vector<log_label>();
  return labels;
}

result<buffer> read_window::read(uint64_t offset, size_t length) const {
  if (offset >= from && offset + length <= from + bytes.size()) return bytes.part(offset - from, length);
  return read_padded(*file, offset, length, wish);
}

result<checked_bytes> read_blocks(const read_window& file, const entry_span& span, uint32_t offset, uint32_t length) {
  return blocks_through([&](uint64_t from, size_t size) { return file.read(from, size); }, max_skipped_bytes, span,
                        offset, length);
}

result<buffer> read_payload(const read_window& file, const entry_span& span, uint32_t seed, uint32_t offset,
                            uint32_t length) {
  TRY(const auto blocks, read_blocks(file, span, offset, length));
  return checked_range(blocks, seed, offset, length);
}

std::optional<buffer> read_cached_payload(disk_file& file, const entry_span& span, uint32_t seed, uint32_t offset,
                                          uint32_t length) {
  const auto from_cache = [&](uint64_t from, size_t size) -> result<buffer> {
    auto bytes = buffer::allocate(size);
    if (!file.read_cached(from, {bytes.writable(), size})) return fail(errc::unavailable, "not cached");
    return bytes;
  };
  const auto blocks = blocks_through(from_cache, max_skipped_cached_bytes, span, offset, length);
  auto bytes = blocks ? checked_range(*blocks, seed, offset, length) : blocks.error();
  return bytes ? std::optional(std::move(*bytes)) : std::nullopt;
}

}  // namespace strew
