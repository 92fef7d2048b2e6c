#include "storage/bucket/reclaim_rules.hpp"

#include <algorithm>

#include "codec/checksum.hpp"

namespace strew {
namespace {

/// What a pass costs for each object, as if it were bytes to win; and for each byte, through the drives' inventories.
constexpr uint64_t pass_cost_per_object = uint64_t{16} << 10U;
constexpr uint64_t live_bytes_per_cost = 256;
/// At most about this share of a bucket waits as garbage.
constexpr uint64_t live_bytes_per_garbage = 8;
/// About what an object's entry takes in the tree.
constexpr uint64_t bytes_per_entry = 256;
constexpr wall_time cutoff_resolution = 1000;

uint64_t beyond(uint64_t value, uint64_t base) {
  return value - std::min(value, base);
}

}  // namespace

bucket_space space_of(const bucket_head& head, const mark& oldest) {
  bucket_space space{.live = head.latest.usage.bytes,
                     .history = beyond(head.latest.garbage, oldest.garbage) + head.snapshot_bytes,
                     .expired = beyond(oldest.garbage, head.reclaimed_garbage),
                     .unexpired = beyond(head.latest.garbage, oldest.garbage),
                     .objects = head.latest.usage.objects,
                     .written = head.latest.usage.bytes + head.latest.garbage};
  if (head.snapshots.empty()) {
    const auto removed_by = [&](const mark& later) {
      return later.version > head.root.start.version
                 ? beyond(head.root.start.usage.objects, later.usage.objects) * bytes_per_entry
                 : 0;
    };
    space.expired_entries = removed_by(oldest);
    space.removed_entries = removed_by(head.latest);
  }
  (head.snapshots.empty() ? space.reclaimable : space.history) += space.expired;
  return space;
}

bool worth_a_pass(const bucket_space& space, uint64_t orphaned_bytes, bool short_of_room) {
  const uint64_t cost = (space.objects * pass_cost_per_object) + (space.live / live_bytes_per_cost);
  const uint64_t enough = std::min(space.live / live_bytes_per_garbage, cost);
  if (!short_of_room) return space.expired + orphaned_bytes > enough;
  return space.expired + orphaned_bytes + space.expired_entries > enough / live_bytes_per_garbage;
}

bool worth_yielding(bucket_space space, uint64_t bytes) {
  space.expired = std::min(bytes, space.unexpired + beyond(space.removed_entries, space.expired_entries));
  space.expired_entries = 0;
  return worth_a_pass(space, 0, true);
}

task<wall_time> yielding_cutoff(history_reader history, wall_time cutoff, uint64_t bytes) {
  CO_TRY(const auto oldest, co_await history.mark_at(cutoff));
  wall_time enough = history.head().latest.time;
  if (beyond(history.head().latest.garbage, oldest.garbage) < bytes) co_return std::max(cutoff, enough);
  for (wall_time too_early = std::max(cutoff, oldest.time); enough - too_early > cutoff_resolution;) {
    const wall_time middle = too_early + ((enough - too_early) / 2);
    CO_TRY(const auto then, co_await history.mark_at(middle));
    (beyond(then.garbage, oldest.garbage) >= bytes ? enough : too_early) = middle;
  }
  co_return std::max(cutoff, enough);
}

void advance_horizon(bucket_head& head, uint64_t horizon, const std::vector<uint64_t>& open_writes) {
  std::vector<uint64_t> either;
  std::ranges::set_union(head.open_writes, open_writes, std::back_inserter(either));
  std::erase_if(either, [&](uint64_t stamp) {
    return (stamp < head.horizon && !std::ranges::binary_search(head.open_writes, stamp)) ||
           (stamp < horizon && !std::ranges::binary_search(open_writes, stamp));
  });
  head.open_writes = std::move(either);
  head.horizon = std::max(head.horizon, horizon);
}

std::pair<uint32_t, uint32_t> segment_numbers(const piece& where) {
  const uint64_t step = std::max<uint32_t>(where.blob.segment_size, 1);
  return {static_cast<uint32_t>(where.offset / step),
          static_cast<uint32_t>((where.offset + where.length + step - 1) / step)};
}

uint64_t keep_set::hash_of(const segment_name& segment) {
  return mix(mix(mix(segment.blob.stamp) + segment.blob.salt) + segment.number);
}

uint64_t keep_set::keep(const piece& where) {
  uint64_t added = 0;
  const auto [first, end] = segment_numbers(where);
  for (uint32_t number = first; number < end; ++number) {
    const uint64_t hash = hash_of({where.blob.name, number});
    if (hash % shares_ == share_ && kept_.insert(hash).second) {
      added += std::min<uint64_t>(where.blob.segment_size,
                                  beyond(where.blob.size, uint64_t{number} * where.blob.segment_size));
    }
  }
  return added;
}

void keep_set::visit(const reached& found) {
  const uint64_t added = keep(found.where);
  if (found.by == holder::snapshot) snapshot_bytes_ += added;
  // A pack that is sparse in the oldest version stays so in all later ones.
  const uint64_t hash = hash_of({found.where.blob.name, 0});
  if (found.by == holder::oldest && in_pack(found.where) && hash % shares_ == share_) {
    auto& pack = packs_[hash];
    pack.size = found.where.blob.size;
    pack.used += found.where.length;
  }
}

bool keep_set::keeps(const segment_name& segment) const {
  const uint64_t hash = hash_of(segment);
  return hash % shares_ != share_ || kept_.contains(hash);
}

std::unordered_set<uint64_t> keep_set::sparse_packs(double used_below, uint64_t most_bytes) const {
  std::vector<std::pair<double, uint64_t>> ranked;
  for (const auto& [hash, pack] : packs_) {
    const double used = static_cast<double>(pack.used) / static_cast<double>(pack.size);
    if (used < used_below) ranked.emplace_back(used, hash);
  }
  std::ranges::sort(ranked);
  std::unordered_set<uint64_t> sparse;
  uint64_t bytes = 0;
  for (auto one = ranked.begin(); one != ranked.end() && bytes < most_bytes; ++one) {
    sparse.insert(one->second);
    bytes += packs_.at(one->second).used;
  }
  return sparse;
}

}  // namespace strew
