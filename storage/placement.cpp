#include "storage/placement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>

#include "storage/topology.hpp"

namespace strew {
namespace {

/// What one drive holds of one policy's groups.
struct column_counts {
  int64_t all = 0;
  int64_t data = 0;
  std::array<unsigned, policy::max_width> at_index{};
};
using column_tally = std::map<drive_id, column_counts>;

void count_columns(column_tally& tally, const group& counted, unsigned k) {
  for (size_t index = 0; index < counted.drives.size(); ++index) {
    column_counts& counts = tally[counted.drives[index]];
    ++counts.all;
    if (index < k) ++counts.data;
    ++counts.at_index.at(index);
  }
}

/// Reads prefer plain data slices, and short ones touch only the first, so drives take turns at each position.
std::vector<drive_id> assign_positions(std::span<const site* const> members, policy shape, column_tally& tally) {
  std::vector<drive_id> drives;
  for (const site* member : members) drives.push_back(member->drive->id);
  std::ranges::stable_sort(
      drives, {}, [&](drive_id drive) { return tally[drive].data * shape.width() - tally[drive].all * shape.k; });
  for (unsigned index = 0; index < shape.k; ++index) {
    const auto rest = std::span(drives).first(shape.k).subspan(index);
    std::swap(rest.front(),
              *std::ranges::min_element(rest, {}, [&](drive_id drive) { return tally[drive].at_index.at(index); }));
  }
  return drives;
}

error too_few_drives(const policy_entry& entry, size_t drives) {
  return fail(
      errc::invalid,
      fmt::format("policy {} ({}) needs {} drives, but the store has {}: add drives or choose a narrower policy",
                  entry.name, to_string(shape_of(entry)), shape_of(entry).width(), drives));
}

error unknown_policy(policy_id id) {
  return fail(errc::no_such_policy, fmt::format("the store has no valid policy number {}", raw(id)));
}

struct drive_room {
  drive_id drive{};
  std::optional<uint64_t> free{};
  unsigned columns = 0;
};

}  // namespace

result<> add_groups(cluster_map& map, policy_id id) {
  if (raw(id) >= map.policies.size() || !shape_of(map.policies[raw(id)]).valid()) return unknown_policy(id);
  const policy shape = shape_of(map.policies[raw(id)]);
  const topology layout(map);
  std::vector<const site*> candidates;
  for (const site& place : layout.sites()) {
    if (in_service(*place.drive)) candidates.push_back(&place);
  }
  if (candidates.size() < shape.width()) return too_few_drives(map.policies[raw(id)], candidates.size());

  column_tally tally;
  size_t groups = 0;
  for (const group& existing : map.groups) {
    if (existing.policy != id) continue;
    count_columns(tally, existing, shape.k);
    ++groups;
  }
  const size_t wanted = (columns_per_drive * candidates.size() + shape.width() - 1) / shape.width();
  for (; groups < std::min(wanted, max_groups_per_policy); ++groups) {
    const uint64_t salt = mix(map.groups.size());
    const auto members = pick_spread(candidates, shape.width(), [&](const site& place, crowding met) {
      const double fullness =
          (static_cast<double>(tally[place.drive->id].all) + 0.5) / static_cast<double>(room_of(*place.drive));
      return std::tuple(met, fullness, mix(salt ^ raw(place.drive->id)));
    });
    map.groups.push_back({.policy = id, .drives = assign_positions(members, shape, tally)});
    count_columns(tally, map.groups.back(), shape.k);
  }
  return done{};
}

result<record_ref> plan_record(const cluster_map& map, uint64_t lineage, uint64_t generation,
                               const std::function<bool(drive_id)>& usable) {
  const index_code& code = map.index;
  if (code.record_width == 0 || code.record_width > map.drives.size()) {
    return fail(errc::unavailable, "the store takes no new records until its cluster map has been upgraded");
  }

  const auto left = static_cast<unsigned>(std::ranges::count_if(
      map.drives, [&](const drive_entry& drive) { return drive.state != drive_state::abandoned || usable(drive.id); }));
  const bool quorum_left = left + code.record_tolerance >= code.record_width;
  const unsigned width = quorum_left || left == 0 ? code.record_width : left;

  const topology layout(map);
  std::vector<const site*> candidates;
  for (const site& place : layout.sites()) candidates.push_back(&place);
  const auto members = pick_spread(std::move(candidates), width, [&](const site& place, crowding met) {
    const drive_entry& drive = *place.drive;
    return std::tuple(!usable(drive.id), drive.state == drive_state::abandoned, !in_service(drive), met,
                      mix(mix(lineage) ^ raw(drive.id)));
  });

  const unsigned tolerance = std::min<unsigned>(code.record_tolerance, (width - 1) / 2);
  // A narrower record still has slices to spare, as far as it can.
  const unsigned spare = std::min<unsigned>(code.record_width - code.record_threshold, width - 1);
  record_ref record{.lineage = lineage,
                    .generation = generation,
                    .members = {},
                    .tolerance = static_cast<uint8_t>(tolerance),
                    .threshold = static_cast<uint8_t>(width - std::max(2 * tolerance, spare))};
  for (const site* place : members) {
    record.members.push_back({.drive = place->drive->id, .incarnation = place->drive->incarnation});
  }
  return record;
}

std::optional<drive_id> full_drive_in_the_way(const cluster_map& map, policy_id id,
                                              const std::function<bool(drive_id)>& is_full) {
  std::optional<drive_id> found;
  for (const group& laid_out : map.groups) {
    if (laid_out.policy != id) continue;
    const auto full = std::ranges::find_if(laid_out.drives, is_full);
    if (full == laid_out.drives.end()) return std::nullopt;
    found = *full;
  }
  return found;
}

std::vector<group_id> rank_groups(const cluster_map& map, policy_id id,
                                  const std::function<std::optional<uint64_t>(drive_id)>& free_bytes,
                                  random_source& random, size_t most) {
  std::vector<drive_room> rooms;
  rooms.reserve(map.drives.size());
  for (const drive_entry& drive : map.drives) rooms.push_back({.drive = drive.id, .free = free_bytes(drive.id)});
  std::ranges::sort(rooms, {}, &drive_room::drive);
  const auto writable_room = [&](drive_id drive) -> drive_room* {
    const auto found = std::ranges::lower_bound(rooms, drive, {}, &drive_room::drive);
    return found != rooms.end() && found->drive == drive && found->free ? &*found : nullptr;
  };
  for (const group& candidate : map.groups) {
    if (candidate.policy != id) continue;
    for (const drive_id drive : candidate.drives) {
      if (drive_room* room = writable_room(drive)) ++room->columns;
    }
  }

  std::vector<std::tuple<int, double, group_id>> ranked;
  for (size_t position = 0; position < map.groups.size(); ++position) {
    if (map.groups[position].policy != id) continue;
    int writable = 0;
    uint64_t weight = UINT64_MAX;  // What the group can take before its fullest drive is full.
    for (const drive_id drive : map.groups[position].drives) {
      const drive_room* room = writable_room(drive);
      if (room == nullptr) continue;
      ++writable;
      weight = std::min(weight, room->free.value_or(0) / room->columns);
    }
    // Sorting exponential draws by their rates samples in proportion to the weights, without replacement.
    const double draw = -std::log(std::ldexp(static_cast<double>(random.next()), -64));
    if (writable > 0) ranked.emplace_back(-writable, draw / (static_cast<double>(weight) + 1), group_id(position));
  }
  const auto end = ranked.begin() + static_cast<ptrdiff_t>(std::min(most, ranked.size()));
  std::partial_sort(ranked.begin(), end, ranked.end());
  std::vector<group_id> best;
  for (auto next = ranked.begin(); next != end; ++next) best.push_back(std::get<group_id>(*next));
  return best;
}

}  // namespace strew
