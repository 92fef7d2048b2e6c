// A log file of any labels and headers, each under a right checksum so that the fuzzer gets past it.
//
// The input is pieces, with "~~" between them. A piece's first byte says what to append, and the rest is its body.

#include "codec/checksum.hpp"
#include "storage/drive/limits.hpp"
#include "storage/drive/log_file.hpp"
#include "storage/drive/record_table.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/support/fake_disk.hpp"

using namespace strew;

namespace {

constexpr uint64_t log_salt = 0x5a17;
constexpr size_t max_log_pieces = 24;

/// From docs/formats.md, since the encoder would take only bodies that are well formed.
std::string checked_header(std::string_view body, uint64_t salt, uint64_t offset) {
  const auto length = static_cast<uint32_t>(body.size());
  const uint64_t check = mix(hash64(body) ^ mix(salt + offset)) ^ salt;
  std::string header(header_mark);
  header.append(reinterpret_cast<const char*>(&length), sizeof length);
  header.append(reinterpret_cast<const char*>(&check), sizeof check);
  return header.append(body);
}

struct built_log {
  std::string bytes = std::string(labels_bytes, '\0');
  uint64_t batch = labels_bytes;
  /// Every entry has its payload and names its true batch, as a writer's would.
  bool truthful = true;
  /// An entry claims more than any that is ever written. Only a checksum stands between the scanner and such a size.
  bool oversized = false;

  void append_entry(std::string_view body, bool with_payload) {
    const uint64_t offset = bytes.size();
    const auto header = buffer::copy_of(checked_header(body, log_salt, offset));
    bytes += header.view();
    const auto entry = decode_header(header, log_salt, offset);
    INVARIANT(entry.ok() == decode<log_entry>(buffer::copy_of(body)).ok());
    if (!entry) return;
    INVARIANT(!decode_header(header, log_salt, offset + 1));
    INVARIANT(*decode_header(encode_header(*entry, log_salt, offset), log_salt, offset) == *entry);
    if (offset % page_bytes == 0 && entry->batch == offset) batch = offset;
    with_payload = with_payload && entry->size <= 3 * block_bytes;
    truthful = truthful && with_payload && entry->batch == batch;
    oversized = oversized || entry->size > max_slice_bytes;
    if (!with_payload) return;
    const auto payload = checked_bytes::of(buffer::copy_of(std::string(entry->size, 'p')), name_seed(*entry));
    bytes += payload.checks.view();
    bytes.resize(span_of(*entry, offset, header.size()).payload);
    bytes += payload.bytes.view();
  }
};

built_log build_log(std::string_view input) {
  built_log log;
  for (size_t count = 0; count < max_log_pieces && !input.empty(); ++count) {
    const char kind = input.front();
    const auto body = input.substr(1, input.find("~~", 1) - 1);
    input.remove_prefix(std::min(input.size(), body.size() + 3));
    if (kind == '0' || kind == '1') {
      const auto label = checked_header(body, 0, 0).substr(0, page_bytes);
      log.bytes.replace(kind == '0' ? 0 : page_bytes, label.size(), label);
    } else if (kind == 'e' || kind == 'h') {
      log.append_entry(body, kind == 'e');
    } else if (kind == 'p') {
      log.bytes.resize(round_to_page(log.bytes.size()));
    } else {
      log.bytes += body;
    }
  }
  return log;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const auto log = build_log(test::as_text(data, size));
  if (log.oversized) return -1;
  test::fake_file_system disks(1);
  disks.replace("drive");
  disks.at("drive")->add_file("log", log.bytes);
  const auto directory = disks.open_directory("drive", nullptr);
  const auto file = *(*directory)->open("log");

  const auto labels = read_labels(*file);
  INVARIANT(labels || labels.is(errc::newer_format));
  scan_bounds bounds{.salt = log_salt};
  for (const auto& label : labels ? *labels : std::vector<log_label>()) {
    INVARIANT(label.identity.layout <= drive_layout && *decode_label(encode_label(label)) == label);
    bounds.synced = std::max(bounds.synced, label.synced);
  }

  record_table table;
  uint64_t reached = labels_bytes;
  const auto outcome = scan_log(*file, bounds, [&](const found_entry& entry) {
    INVARIANT(entry.span.start >= reached && entry.span.start < log.bytes.size());
    reached = end_of(entry.span);
    const auto payload = read_payload(*file, entry.span, name_seed(entry.header), block_bytes - 1, block_bytes);
    INVARIANT(payload || payload.is(errc::corrupt));
    table.absorb(entry);
    return done{};
  });
  INVARIANT(outcome || outcome.is(errc::newer_format));
  // Nothing that was visited, and nothing that was durable, is ever cut off or written over.
  if (outcome && log.truthful) INVARIANT(outcome->end >= reached && outcome->end >= bounds.synced);
  if (outcome && log.bytes.size() < bounds.synced) INVARIANT(outcome->damaged);
  for (const auto& [key, row] : table.rows()) {
    for (const auto& held : row.status.held) INVARIANT(row.slices.contains(held.revision));
  }
  return 0;
}
