#pragma once

// The bytes of labels and entries, as docs/formats.md lays them out.

#include "messages/drive.hpp"
#include "storage/drive/file_names.hpp"

namespace strew {

/// The version of a drive's files. A higher one is refused.
constexpr uint16_t drive_layout = 2;
/// A record log must have this before it holds a striped revision, which the first release would ruin by rewriting it.
constexpr uint16_t striped_layout = 2;

/// The most that a disk is taken to tear at once. Batches begin on a page, so no write touches an earlier one's.
constexpr uint64_t page_bytes = buffer::page_bytes;
/// Every file begins with two labels, a page each.
constexpr uint64_t labels_bytes = 2 * page_bytes;
/// Payloads are checked in blocks of this size.
constexpr uint32_t block_bytes = 4096;
constexpr uint32_t block_check_bytes = 4;

/// A header is this mark, the length of its body, a checksum, and the body.
constexpr std::string_view header_mark = "\xd3trw";
constexpr size_t header_prefix_bytes = 16;
constexpr size_t max_header_bytes = size_t{128} << 10U;

constexpr uint64_t round_to_page(uint64_t offset) {
  return (offset + page_bytes - 1) / page_bytes * page_bytes;
}

constexpr uint32_t count_blocks(uint64_t size) {
  return static_cast<uint32_t>((size + block_bytes - 1) / block_bytes);
}

/// One page.
buffer encode_label(const log_label& label);
/// `corrupt`, or `newer_format` for an intact label that a later release wrote.
result<log_label> decode_label(const buffer& page);

/// Ties headers to one file of one drive.
uint64_t file_salt(const drive_identity& identity, log_name name);

/// The header of an entry that begins at `offset`. It is valid nowhere else.
buffer encode_header(const log_entry& entry, uint64_t salt, uint64_t offset);
/// The length of the header that begins with these bytes, if they can begin one.
std::optional<size_t> header_length(std::string_view prefix);
result<log_entry> decode_header(const buffer& header, uint64_t salt, uint64_t offset);

entry_span span_of(const log_entry& entry, uint64_t offset, size_t header_bytes);

inline uint64_t end_of(const entry_span& span) {
  return span.payload + span.size;
}

/// Ties block checksums to what the payload is, wherever it lies.
uint32_t name_seed(const slice_key& key);
uint32_t name_seed(const record_ref& record, const revision& held);
uint32_t name_seed(const log_entry& entry);

/// Some whole blocks of a payload, and their checksums.
struct checked_bytes {
  buffer bytes{};
  buffer checks{};
  uint32_t first_block = 0;

  static checked_bytes of(buffer payload, uint32_t seed);
  bool intact(uint32_t seed) const;
};

}  // namespace strew
