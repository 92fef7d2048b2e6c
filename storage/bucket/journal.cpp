#include "storage/bucket/journal.hpp"

#include <algorithm>

#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

/// Bounds the list in the head.
constexpr size_t max_listed_segments = 32;
constexpr size_t full_segment_bytes = size_t{8} << 20U;
/// A small object is read together with the checksums at the start of its slice, so slices of packs stay short.
constexpr size_t full_pack_bytes = size_t{384} << 10U;
/// Neighbours on a disk are read with one move only if they are asked for together.
constexpr size_t segments_read_at_once = 128;
constexpr size_t entry_overhead = 64;

struct planned_pack {
  policy_id policy{};
  std::vector<std::pair<edit*, object>> objects{};
  size_t bytes = 0;
};

task<> write_pack(blob_store& blobs, planned_pack& pack) {
  std::vector<buffer> bodies;
  for (const auto& [one, value] : pack.objects) bodies.push_back(value.body.inlined);
  CO_TRY(piece place, co_await blobs.write_pack(pack.policy, buffer::join(bodies)));
  for (auto& [one, value] : pack.objects) {
    place.length = std::exchange(value.body.inlined, {}).size();
    value.body.layout = layout{.pieces = {place}};
    one->value = encode(value, packing::packed);
    place.offset += place.length;
  }
  co_return done{};
}

/// Writes the batches' small objects as packs, each of one policy, and points them there.
task<> pack_inlined(blob_store& blobs, std::vector<batch>& batches) {
  std::vector<planned_pack> packs;
  std::map<policy_id, size_t> open;
  for (auto& changes : batches) {
    for (auto& one : changes.edits) {
      if (one.value.empty() || !holds_object(one.key)) continue;
      CO_TRY(auto value, decode<object>(one.value));
      if (value.body.inlined.empty()) continue;
      const auto [place, first] = open.try_emplace(value.policy);
      if (first || packs[place->second].bytes >= full_pack_bytes) {
        place->second = packs.size();
        packs.push_back({value.policy});
      }
      packs[place->second].bytes += value.body.inlined.size();
      packs[place->second].objects.emplace_back(&one, std::move(value));
    }
  }
  const std::function<task<>(size_t)> write_one = [&](size_t at) { return write_pack(blobs, packs[at]); };
  co_return co_await for_each_index(packs.size(), packs.size(), write_one);
}

/// In a segment of the first release, the small objects lie in the segment's own blob.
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

/// The segments before those listed. The first two that are listed both say which they are.
task<std::vector<journal_ref>> earlier_than(blob_store& blobs, const std::vector<journal_ref>& listed) {
  auto first = co_await read_segment(blobs, listed.front().segment);
  if (first) co_return std::move(first->earlier);
  if (listed.size() == 1) co_return first.error();
  auto second = co_await read_segment(blobs, listed[1].segment);
  if (!second || second->earlier.size() < 2 || second->earlier.back() != listed.front()) co_return first.error();
  second->earlier.pop_back();
  co_return std::move(second->earlier);
}

/// The part of `range` from `after` up to `up_to`, which can only be reached through the first of `listed`.
journal_gap gap_in(const span& range, std::vector<journal_ref> listed, uint64_t after, uint64_t up_to) {
  after = std::max(after, range.after);
  up_to = std::min(up_to, range.up_to);
  const lost_changes lost{after + 1, up_to, listed.front().first_time, listed.front().segment.blob.name.stamp};
  return {lost, {std::move(listed), after, up_to}};
}

}  // namespace

size_t weight_of(const edit& one) {
  return one.key.size() + one.value.size() + (one.via.size() * sizeof(bucket_id)) + entry_overhead;
}

size_t weight_of(const batch& changes) {
  size_t bytes = 2 * entry_overhead;
  for (const auto& one : changes.edits) bytes += weight_of(one);
  for (const auto& name : changes.authors) bytes += name.size();
  for (const auto& one : changes.receipts) bytes += one.error_message.size() + (2 * entry_overhead);
  return bytes;
}

size_t weight_of(const std::vector<batch>& batches) {
  size_t bytes = 0;
  for (const auto& changes : batches) bytes += weight_of(changes);
  return bytes;
}

uint16_t enter_author(batch& changes, const std::string& name) {
  if (name.empty()) return 0;
  const auto place = static_cast<size_t>(std::ranges::find(changes.authors, name) - changes.authors.begin());
  INVARIANT(place < UINT16_MAX);
  if (place == changes.authors.size()) changes.authors.push_back(name);
  return static_cast<uint16_t>(place + 1);
}

std::string_view author_of(const batch& changes, const edit& one) {
  if (one.author == 0 || one.author > changes.authors.size()) return {};
  return changes.authors[one.author - 1];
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
  CO_OK(co_await pack_inlined(blobs, segment.batches));
  CO_TRY(const auto written, co_await blobs.write(encode(segment, packing::packed)));

  const auto& first = segment.batches.front().mark;
  const journal_ref ref{written, first.version, segment.batches.back().mark.version, first.time};
  co_return sealed_segment{ref, segment.earlier.size() > max_listed_segments, std::move(segment.batches)};
}

task<span> write_carried(blob_store& blobs, mark as_of, std::vector<edit> edits) {
  span carried{.after = as_of.version - 1, .up_to = as_of.version};
  for (auto next = edits.begin(); next != edits.end();) {
    journal_segment segment{.batches = {{.mark = as_of}}};
    for (size_t bytes = 0; next != edits.end() && bytes < full_segment_bytes; ++next) {
      bytes += weight_of(segment.batches[0].edits.emplace_back(std::move(*next)));
    }
    CO_TRY(const auto written, co_await blobs.write(encode(segment, packing::packed)));
    carried.journal.push_back({written, as_of.version, as_of.version, as_of.time});
  }
  co_return carried;
}

void record_seal(bucket_head& head, const sealed_segment& sealed) {
  INVARIANT(!head.tail.empty() && head.tail.front().mark.version == sealed.ref.first);
  std::erase_if(head.tail, [&](const batch& changes) { return changes.mark.version <= sealed.ref.last; });
  // A fold may have shortened the list meanwhile; the segments that it kept are the last ones.
  if (auto& listed = head.root.journal; sealed.shortens_list && !listed.empty())
    listed.erase(listed.begin(), listed.end() - 1);
  head.root.journal.push_back(sealed.ref);
}

task<std::vector<batch>> read_batches(blob_store& blobs, journal_ref ref) {
  CO_TRY(auto segment, co_await read_segment(blobs, ref.segment));
  CO_OK(point_into_pack(segment.batches, ref.segment.blob));
  co_return std::move(segment.batches);
}

task<std::vector<journal_ref>> segments_of(blob_store& blobs, span range, std::vector<journal_gap>* gaps) {
  std::vector<journal_ref> found;
  if (range.up_to <= range.after) co_return found;
  uint64_t covered = range.after;
  for (auto listed = std::move(range.journal); !listed.empty();) {
    std::copy_if(listed.rbegin(), listed.rend(), std::back_inserter(found),
                 [&](const journal_ref& ref) { return ref.last > range.after && ref.first <= range.up_to; });
    if (listed.front().first <= range.after + 1) break;
    auto earlier = co_await earlier_than(blobs, listed);
    if (earlier.is(errc::lost) && gaps != nullptr) {
      covered = listed.front().first - 1;
      gaps->push_back(gap_in(range, std::move(listed), range.after, covered));
      break;
    }
    CO_TRY(listed, std::move(earlier));
  }
  std::ranges::reverse(found);
  // Any other gap would silently lose changes.
  for (const auto& ref : found) covered = ref.first <= covered + 1 ? ref.last : covered;
  if (covered < range.up_to) co_return fail(errc::corrupt, "a bucket's journal has a gap");
  co_return found;
}

task<> replay(blob_store& blobs, span range, std::shared_ptr<overlay> onto) {
  std::vector<journal_gap> gaps;
  CO_TRY(const auto segments, co_await segments_of(blobs, range, &gaps));
  const auto replay_one = [&](size_t at) -> task<> {
    const auto& ref = segments[at];
    const auto batches = co_await read_batches(blobs, ref);
    if (batches.is(errc::lost)) {
      gaps.push_back(gap_in(range, {ref}, ref.first - 1, ref.last));
      co_return done{};
    }
    CO_OK(batches);
    for (const auto& changes : *batches) {
      if (changes.mark.version > range.after && changes.mark.version <= range.up_to) onto->apply(changes);
    }
    co_return done{};
  };
  CO_OK(co_await for_each_index(segments.size(), segments_read_at_once, replay_one));
  std::ranges::move(gaps, std::back_inserter(onto->gaps));
  co_return done{};
}

task<bucket_view> open_state(bucket_store store, bucket_state state) {
  const auto recent = std::make_shared<overlay>();
  for (const auto& range : state.spans) CO_OK(co_await replay(*store.blobs, range, recent));
  co_return bucket_view{store, trees_of(state), recent, UINT64_MAX};
}

}  // namespace strew
