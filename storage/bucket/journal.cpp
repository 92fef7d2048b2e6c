#include "storage/bucket/journal.hpp"

#include <algorithm>

#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

/// Bounds the list in the head, and lets a reader fetch this many segments at once.
constexpr size_t max_listed_segments = 32;
constexpr size_t full_segment_bytes = size_t{1} << 20U;
constexpr size_t entry_overhead = 64;

/// Takes the small objects out of the batches' values.
result<std::vector<buffer>> extract_inlined(std::vector<batch>& batches) {
  std::vector<buffer> pack;
  size_t offset = 0;
  for (auto& changes : batches) {
    for (auto& one : changes.edits) {
      if (one.value.empty() || !holds_object(one.key)) continue;
      TRY(auto value, decode<object>(one.value));
      if (value.body.inlined.empty()) continue;
      one.pack_offset = static_cast<uint32_t>(offset);
      one.pack_length = static_cast<uint32_t>(value.body.inlined.size());
      offset += pack.emplace_back(std::exchange(value.body.inlined, {})).size();
      one.value = encode(value, packing::packed);
    }
  }
  // The segment follows, and is read in place if it starts on a word.
  pack.push_back(buffer::copy_of(std::string((8 - (offset % 8)) % 8, '\0')));
  return pack;
}

result<> point_into_pack(std::vector<batch>& batches, const blob& pack) {
  for (auto& changes : batches) {
    for (auto& one : changes.edits) {
      if (one.pack_length == 0) {
        one.value = buffer::copy_of(one.value.view());  // or one kept value would pin the whole segment in memory
        continue;
      }
      TRY(auto value, decode<object>(one.value));
      value.body.layout = layout{.pieces = {{pack, one.pack_offset, one.pack_length}}};
      one.value = encode(value, packing::packed);
    }
  }
  return done{};
}

task<journal_segment> read_segment(blob_store& blobs, piece where) {
  CO_TRY(const auto bytes, co_await blobs.read(where));
  co_return decode<journal_segment>(bytes);
}

}  // namespace

size_t weight_of(const edit& one) {
  return one.key.size() + one.value.size() + entry_overhead;
}

size_t weight_of(const batch& changes) {
  size_t bytes = 2 * entry_overhead;
  for (const auto& one : changes.edits) bytes += weight_of(one);
  for (const auto& one : changes.receipts) bytes += one.error_message.size() + (2 * entry_overhead);
  return bytes;
}

size_t weight_of(const std::vector<batch>& batches) {
  size_t bytes = 0;
  for (const auto& changes : batches) bytes += weight_of(changes);
  return bytes;
}

task<sealed_segment> seal(blob_store& blobs, std::shared_ptr<const bucket_head> head) {
  INVARIANT(!head->tail.empty());
  journal_segment segment;
  size_t bytes = 0;
  for (const auto& changes : head->tail) {
    bytes += weight_of(changes);
    if (bytes > full_segment_bytes && !segment.batches.empty()) break;
    segment.batches.push_back(changes);
  }
  if (head->root.journal.size() >= max_listed_segments) segment.earlier = head->root.journal;
  CO_TRY(auto parts, extract_inlined(segment.batches));
  const size_t length = parts.emplace_back(encode(segment)).size();
  CO_TRY(const auto written, co_await blobs.write(buffer::join(parts)));
  CO_OK(point_into_pack(segment.batches, written.blob));
  const auto& first = segment.batches.front().mark;
  const journal_ref ref{
      {written.blob, written.length - length, length}, first.version, segment.batches.back().mark.version, first.time};
  co_return sealed_segment{ref, !segment.earlier.empty(), std::move(segment.batches)};
}

void record_seal(bucket_head& head, const sealed_segment& sealed) {
  INVARIANT(!head.tail.empty() && head.tail.front().mark.version == sealed.ref.first);
  std::erase_if(head.tail, [&](const batch& changes) { return changes.mark.version <= sealed.ref.last; });
  if (sealed.stands_for_earlier) head.root.journal.clear();
  head.root.journal.push_back(sealed.ref);
}

task<std::vector<batch>> read_batches(blob_store& blobs, journal_ref ref) {
  CO_TRY(auto segment, co_await read_segment(blobs, ref.segment));
  CO_OK(point_into_pack(segment.batches, ref.segment.blob));
  co_return std::move(segment.batches);
}

task<std::vector<journal_ref>> segments_of(blob_store& blobs, span range) {
  std::vector<journal_ref> found;
  if (range.up_to <= range.after) co_return found;
  for (auto listed = std::move(range.journal); !listed.empty();) {
    std::copy_if(listed.rbegin(), listed.rend(), std::back_inserter(found),
                 [&](const journal_ref& ref) { return ref.last > range.after && ref.first <= range.up_to; });
    if (listed.front().first <= range.after + 1) break;
    CO_TRY(auto segment, co_await read_segment(blobs, listed.front().segment));
    listed = std::move(segment.earlier);
  }
  std::ranges::reverse(found);
  // A gap would silently lose changes.
  uint64_t covered = range.after;
  for (const auto& ref : found) covered = ref.first <= covered + 1 ? ref.last : covered;
  if (covered < range.up_to) co_return fail(errc::corrupt, "a bucket's journal has a gap");
  co_return found;
}

task<> replay(blob_store& blobs, span range, std::shared_ptr<overlay> onto) {
  CO_TRY(const auto segments, co_await segments_of(blobs, range));
  const auto replay_one = [&](size_t at) -> task<> {
    CO_TRY(const auto batches, co_await read_batches(blobs, segments[at]));
    for (const auto& changes : batches) {
      if (changes.mark.version > range.after && changes.mark.version <= range.up_to) onto->apply(changes);
    }
    co_return done{};
  };
  co_return co_await for_each_index(segments.size(), max_listed_segments, replay_one);
}

task<bucket_view> open_state(bucket_store store, bucket_state state) {
  const auto recent = std::make_shared<overlay>();
  for (const auto& range : state.spans) CO_OK(co_await replay(*store.blobs, range, recent));
  co_return bucket_view{store, state.tree, recent, UINT64_MAX};
}

}  // namespace strew
