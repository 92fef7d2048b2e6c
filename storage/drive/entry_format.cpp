#include "storage/drive/entry_format.hpp"

#include <bit>
#include <cstring>

#include "codec/checksum.hpp"
#include "storage/drive/digest.hpp"

namespace strew {
namespace {

static_assert(std::endian::native == std::endian::little, "stored numbers are little-endian");

constexpr size_t length_at = 4;
constexpr size_t check_at = 8;

template <class Number>
Number load_number(const void* from) {
  Number value = 0;
  std::memcpy(&value, from, sizeof(value));
  return value;
}

uint64_t header_check(std::string_view body, uint64_t salt, uint64_t offset) {
  return mix(hash64(body) ^ mix(salt + offset)) ^ salt;
}

/// Zeros follow the header up to `at_least` bytes.
buffer frame_header(const buffer& body, uint64_t salt, uint64_t offset, size_t at_least) {
  INVARIANT(header_prefix_bytes + body.size() <= max_header_bytes);
  auto header = buffer::allocate(std::max(header_prefix_bytes + body.size(), at_least));
  const auto length = static_cast<uint32_t>(body.size());
  const uint64_t check = header_check(body.view(), salt, offset);
  std::memset(header.writable(), 0, header.size());
  std::memcpy(header.writable(), header_mark.data(), header_mark.size());
  std::memcpy(header.writable() + length_at, &length, sizeof(length));
  std::memcpy(header.writable() + check_at, &check, sizeof(check));
  std::memcpy(header.writable() + header_prefix_bytes, body.data(), body.size());
  return header;
}

template <class T>
result<T> unframe_header(const buffer& header, uint64_t salt, uint64_t offset) {
  const auto length = header_length(header.view());
  if (!length || *length > header.size()) return fail(errc::corrupt, "no header");
  const auto body = header.part(header_prefix_bytes, *length - header_prefix_bytes);
  // A label that is zeros after its mark has an empty body, whose check is zero too.
  if (body.empty() || load_number<uint64_t>(header.data() + check_at) != header_check(body.view(), salt, offset)) {
    return fail(errc::corrupt, "a damaged header");
  }
  auto value = decode<T>(body);
  // It is as it was written, so to skip it as damage would lose it.
  if (value.is(errc::corrupt)) return fail(errc::newer_format, value.error().message + "; upgrade Strew");
  return value;
}

uint32_t block_check(const buffer& bytes, uint32_t block, uint32_t seed) {
  return crc32c(bytes.view().substr(size_t{block} * block_bytes, block_bytes), seed + block);
}

}  // namespace

buffer encode_label(const log_label& label) {
  return frame_header(encode(label, packing::packed), 0, 0, page_bytes);
}

result<log_label> decode_label(const buffer& page) {
  TRY(auto label, unframe_header<log_label>(page, 0, 0));
  if (label.identity.layout > drive_layout) return fail(errc::newer_format, "a newer layout");
  return label;
}

uint64_t file_salt(const drive_identity& identity, log_name name) {
  return mix(identity.salt + ((uint64_t{raw(name.kind)} << 32U) | name.number));
}

buffer encode_header(const log_entry& entry, uint64_t salt, uint64_t offset) {
  return frame_header(encode(entry, packing::packed), salt, offset, 0);
}

std::optional<size_t> header_length(std::string_view prefix) {
  if (prefix.size() < header_prefix_bytes || !prefix.starts_with(header_mark)) return std::nullopt;
  const size_t length = header_prefix_bytes + load_number<uint32_t>(prefix.data() + length_at);
  if (length > max_header_bytes) return std::nullopt;
  return length;
}

result<log_entry> decode_header(const buffer& header, uint64_t salt, uint64_t offset) {
  return unframe_header<log_entry>(header, salt, offset);
}

entry_span span_of(const log_entry& entry, uint64_t offset, size_t header_bytes) {
  const uint64_t checks = offset + header_bytes;
  const uint64_t after = checks + (uint64_t{count_blocks(entry.size)} * block_check_bytes);
  return {offset, checks, entry.aligned ? round_to_page(after) : after, entry.size};
}

uint32_t name_seed(const slice_key& key) {
  return static_cast<uint32_t>(mix(digest_hash(key) + ((uint64_t{raw(key.column.group)} << 8U) | key.column.index)));
}

uint32_t name_seed(const record_ref& record, const revision& held) {
  uint64_t hash = 0;
  for (const uint64_t part : {record.lineage, record.generation, held.epoch.round, held.epoch.writer, held.sequence}) {
    hash = mix(hash + part);
  }
  return static_cast<uint32_t>(hash);
}

uint32_t name_seed(const log_entry& entry) {
  if (entry.slice) return name_seed(entry.slice->key);
  return entry.record && entry.record->held ? name_seed(entry.record->record, entry.record->held->revision) : 0;
}

checked_bytes checked_bytes::of(buffer payload, uint32_t seed) {
  const uint32_t blocks = count_blocks(payload.size());
  auto checks = buffer::allocate(size_t{blocks} * block_check_bytes);
  for (uint32_t block = 0; block < blocks; ++block) {
    const uint32_t check = block_check(payload, block, seed);
    std::memcpy(checks.writable() + (size_t{block} * block_check_bytes), &check, sizeof(check));
  }
  return {.bytes = std::move(payload), .checks = std::move(checks)};
}

bool checked_bytes::intact(uint32_t seed) const {
  const uint32_t blocks = count_blocks(bytes.size());
  INVARIANT(checks.size() == size_t{blocks} * block_check_bytes);
  for (uint32_t block = 0; block < blocks; ++block) {
    const auto stored = load_number<uint32_t>(checks.data() + (size_t{block} * block_check_bytes));
    if (stored != block_check(bytes, block, seed + first_block)) return false;
  }
  return true;
}

}  // namespace strew
