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

/// All buckets have a checkup as each such period begins, so that disks can sleep in between.
constexpr wall_time checkup_period = 14 * 86'400 * wall_second;
constexpr wall_time checkup_after_disturbance = 300 * wall_second;
/// Disturbances call for a checkup no more often than this for each object, a thousand times what it takes.
constexpr wall_time checkup_gap_per_object = wall_second / 100;

constexpr uint64_t bytes_per_hashed_entry = 64;
constexpr uint64_t filter_bits_per_segment = 16;
constexpr uint64_t filter_growth = 4;
constexpr uint64_t segment_probes = 8;

/// Yields the word and the bit in it.
std::pair<size_t, uint64_t> probe_of(uint64_t hash, uint64_t probe, size_t words) {
  const uint64_t spot = mix(hash + probe);
  return {(spot / 64) % words, uint64_t{1} << (spot % 64)};
}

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
                     .written = head.latest.usage.bytes + head.latest.garbage,
                     .passed_at = head.passed_at,
                     .missed_drives = head.missed_drives};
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

bool is_due_a_checkup(const bucket_space& space, wall_time now, wall_time crashed_at, bool all_drives_there) {
  if (now / checkup_period > space.passed_at / checkup_period) return true;
  const wall_time gap =
      std::max(checkup_after_disturbance, static_cast<wall_time>(space.objects) * checkup_gap_per_object);
  const bool crashed = crashed_at > space.passed_at && now - crashed_at >= checkup_after_disturbance;
  return (crashed || (space.missed_drives && all_drives_there)) && now - space.passed_at >= gap;
}

uint64_t keep_set::hash_of(const segment_name& segment) const {
  return mix(mix(mix(segment.blob.stamp + salt_) + segment.blob.salt) + segment.number);
}

bool keep_set::contains(uint64_t hash) const {
  const auto admits = [hash](const filter& one) {
    for (uint64_t probe = 0; probe < segment_probes; ++probe) {
      const auto [word, bit] = probe_of(hash, probe, one.words.size());
      if ((one.words[word] & bit) == 0) return false;
    }
    return true;
  };
  return exact_.contains(hash) || std::ranges::any_of(filters_, admits);
}

// An eighth of the memory is for the exact set, an eighth for the packs, and the rest for the filters.
void keep_set::add(uint64_t hash) {
  if (exact_.size() < memory_bytes_ / 8 / bytes_per_hashed_entry) {
    exact_.insert(hash);
    return;
  }
  if (filters_.empty() || filters_.back().added * filter_bits_per_segment >= filters_.back().words.size() * 64) {
    uint64_t left = memory_bytes_ / 4 * 3 / sizeof(uint64_t);
    for (const filter& one : filters_) left = beyond(left, one.words.size());
    const uint64_t words = filters_.empty() ? (left / (1 + filter_growth + (filter_growth * filter_growth))) + 1
                                            : std::min(left, filter_growth * filters_.back().words.size());
    if (filters_.empty() || words > filters_.back().words.size()) filters_.push_back({std::vector<uint64_t>(words)});
  }
  filter& last = filters_.back();
  ++last.added;
  for (uint64_t probe = 0; probe < segment_probes; ++probe) {
    const auto [word, bit] = probe_of(hash, probe, last.words.size());
    last.words[word] |= bit;
  }
}

uint64_t keep_set::keep(const piece& where) {
  uint64_t added = 0;
  const auto [first, end] = segment_numbers(where);
  for (uint32_t number = first; number < end; ++number) {
    const uint64_t hash = hash_of({where.blob.name, number});
    if (contains(hash)) continue;
    add(hash);
    added += std::min<uint64_t>(where.blob.segment_size,
                                beyond(where.blob.size, uint64_t{number} * where.blob.segment_size));
  }
  return added;
}

void keep_set::visit(const reached& found) {
  const uint64_t added = keep(found.where);
  if (found.by == holder::snapshot) snapshot_bytes_ += added;
  // A pack that is sparse in the oldest version stays so in all later ones.
  const uint64_t hash = hash_of({found.where.blob.name, 0});
  if (found.by != holder::oldest || !in_pack(found.where) || (hash & unsampled_bits_) != 0) return;
  auto& pack = packs_[hash];
  pack.size = found.where.blob.size;
  pack.used += found.where.length;
  if (packs_.size() <= memory_bytes_ / 8 / bytes_per_hashed_entry) return;
  unsampled_bits_ = (2 * unsampled_bits_) + 1;
  std::erase_if(packs_, [this](const auto& one) { return (one.first & unsampled_bits_) != 0; });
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
