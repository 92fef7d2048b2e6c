#include "actors/client/inspection.hpp"

#include <algorithm>

#include "actors/store_access/damage.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew {
namespace {

constexpr size_t max_segments_shown = 10'000;
constexpr size_t segments_checked_at_once = 4;

/// The k that leaves the most to spare, and that tolerance.
std::pair<unsigned, int> best_revision(const std::vector<held_slice>& found, unsigned full_k) {
  std::pair best(full_k, tolerance_of(found, full_k));
  for (const auto& [drive, info] : found) {
    const int tolerance = tolerance_of(found, info.key.k);
    if (!info.corrupt && tolerance > best.second) best = {info.key.k, tolerance};
  }
  return best;
}

inspect_object::slice judge_slice(const std::vector<held_slice>& found, uint8_t index, unsigned k, drive_id home,
                                  bool home_online) {
  inspect_object::slice slice{index, home, home_online ? slice_state::missing : slice_state::offline};
  for (const auto& [drive, info] : found) {
    if (info.key.column.index != index) continue;
    if (info.key.k == k && !info.corrupt) {
      if (slice.state != slice_state::current || drive == home) slice = {index, drive, slice_state::current};
    } else if (drive == home && slice.state != slice_state::current) {
      slice.state = info.corrupt ? slice_state::corrupt : slice_state::outdated;
    }
  }
  return slice;
}

task<inspect_object::segment> inspect_segment(service& self, segment_reader& reader, group_id id, segment_range range) {
  CO_TRY(const auto found, co_await reader.locate(id, range.name));
  const auto known = self.node().board().map();
  const auto live = self.node().board().live();
  const auto& home = known->map.groups.at(raw(id));
  const auto [k, tolerance] = best_revision(found, known->map.policies.at(raw(home.policy)).k);
  inspect_object::segment segment{range.segment_size, static_cast<uint8_t>(k), tolerance};
  for (const auto drive : home.drives) {
    const auto index = static_cast<uint8_t>(segment.slices.size());
    segment.slices.push_back(judge_slice(found, index, k, drive, live->find(drive) != nullptr));
    if (segment.slices.back().state == slice_state::corrupt) {
      report_damage_to_monitor(self, id, range.name, drive, damage_cause::corrupt);
    }
  }
  co_return segment;
}

task<std::vector<inspect_object::timing>> time_first_segment(segment_reader& reader, piece first) {
  // All of it, even if the object is a small part of a pack: that is what shows the plan.
  first.offset -= first.offset % first.blob.segment_size;
  first.length = std::min<uint64_t>(first.blob.segment_size, first.blob.size - first.offset);
  std::vector<slice_timing> timings;
  const std::vector<piece> pieces(1, first);
  CO_OK(co_await reader.read(pieces, &timings));
  std::vector<inspect_object::timing> shown;
  shown.reserve(timings.size());
  const auto micros = [](duration span) { return static_cast<uint64_t>(to_micros(span)); };
  for (const auto& [source, arrived] : timings) {
    shown.push_back({source.drive, micros(source.delay), micros(source.hold), micros(arrived)});
  }
  co_return shown;
}

}  // namespace

task<inspect_object::reply> inspect_pieces(service& self, segment_reader& reader, inspect_object request,
                                           object version, std::vector<piece> pieces) {
  CO_OK(co_await verified_map(self));
  CO_TRY(const auto known, co_await map_with_bucket(self, request.bucket.id));
  inspect_object::reply reply{.size = version.size, .policy = known->map.policies.at(raw(version.policy))};
  std::vector<std::pair<group_id, segment_range>> ranges;
  for (const auto& one : pieces) {
    CO_TRY(const auto parts, ranges_of(one));
    for (const auto& range : parts) ranges.emplace_back(one.blob.group, range);
  }
  if (ranges.empty()) {
    // An empty object is only its entry, which is as safe as the bucket's head.
    const auto live = self.node().board().live();
    const auto& head = known->find(request.bucket.id)->head;
    const auto away =
        std::ranges::count_if(head.members, [&](const member& one) { return live->find(one.drive) == nullptr; });
    reply.tolerance = head.tolerance - static_cast<int>(away);
    co_return reply;
  }
  if (request.read) {
    CO_TRY(reply.read, co_await time_first_segment(reader, pieces.front()));
  }
  reply.tolerance = INT32_MAX;
  reply.segments.resize(std::min(ranges.size(), max_segments_shown));
  const auto inspect_one = [&](size_t at) -> task<> {
    CO_TRY(auto segment, co_await inspect_segment(self, reader, ranges[at].first, ranges[at].second));
    reply.tolerance = std::min(reply.tolerance, segment.tolerance);
    if (at < reply.segments.size()) reply.segments[at] = std::move(segment);
    co_return done{};
  };
  CO_OK(co_await for_each_index(ranges.size(), segments_checked_at_once, inspect_one));
  co_return reply;
}

}  // namespace strew
