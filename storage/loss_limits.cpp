#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "storage/placement.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

/// How many of the most crowded nodes or zones hold no more than `spare` of the members between them.
unsigned domains_within(std::span<const site* const> members, size_t site::* domain, unsigned spare) {
  std::map<size_t, unsigned> held;
  for (const site* member : members) ++held[member->*domain];
  std::multiset<unsigned, std::greater<>> largest_first;
  for (const auto& [number, count] : held) largest_first.insert(count);
  unsigned domains = 0;
  for (const unsigned count : largest_first) {
    if (count > spare) break;
    spare -= count;
    ++domains;
  }
  return domains;
}

void lower_to_fit(loss_limits& limits, const topology& layout, std::span<const drive_id> drives, unsigned spare) {
  std::vector<const site*> members;
  for (const drive_id drive : drives) {
    const site* place = layout.find(drive);
    if (place != nullptr && place->drive->state != drive_state::abandoned) {
      members.push_back(place);
    } else if (spare > 0) {
      --spare;
    }
  }
  limits.drives = std::min(limits.drives, spare);
  limits.nodes = std::min(limits.nodes, domains_within(members, &site::node, spare));
  limits.zones = std::min(limits.zones, domains_within(members, &site::zone, spare));
}

void lower_to_fit(loss_limits& limits, const topology& layout, const record_ref& record) {
  std::vector<drive_id> drives;
  for (const member& voter : record.members) drives.push_back(voter.drive);
  lower_to_fit(limits, layout, drives, record.tolerance);
}

std::string loss_warning(const cluster_map& map, const topology& layout, policy shape, const loss_limits& limits) {
  const policy strongest = shape_of(map.policies[raw(metadata_policy(map))]);
  const unsigned record_tolerance = (strongest.width() - 1) / 2;
  if (record_tolerance < shape.m) {
    return fmt::format(
        "under {} the store keeps running with {} of its drives lost, not {}, because its records need a majority; "
        "beyond that it needs `strew recover`. Choose a policy whose k is larger than its m",
        to_string(shape), record_tolerance, shape.m);
  }
  if (limits.drives < shape.m) {
    return fmt::format("as laid out, {} survives the loss of {} drives, not {}: replace the abandoned drives",
                       to_string(shape), limits.drives, shape.m);
  }
  if (shape.m == 0) return {};
  const auto too_few = [&](std::string_view domain) {
    return fmt::format(
        "{0} does not survive the loss of one {1}, because a {1} holds more than {2} slices of a "
        "segment: spread the drives over at least {3} {1}s, or choose a policy with more parity",
        to_string(shape), domain, shape.m, (shape.width() + shape.m - 1) / shape.m);
  };
  if (layout.nodes() > 1 && limits.nodes == 0) return too_few("node");
  if (layout.zones() > 1 && limits.zones == 0) return too_few("zone");
  return {};
}

}  // namespace

loss_limits survivable_loss(const cluster_map& map, policy_id id, const record_ref* map_record) {
  if (raw(id) >= map.policies.size()) return {};
  const topology layout(map);
  const policy shape = shape_of(map.policies[raw(id)]);
  const policy_id strongest = metadata_policy(map);
  loss_limits limits{.drives = shape.m, .nodes = shape.m, .zones = shape.m};
  for (const group& laid_out : map.groups) {
    if (laid_out.policy != id && laid_out.policy != strongest) continue;
    lower_to_fit(limits, layout, laid_out.drives, map.policies[raw(laid_out.policy)].m);
  }
  for (const bucket_entry& bucket : map.buckets) lower_to_fit(limits, layout, bucket.head);
  if (map_record != nullptr) {
    lower_to_fit(limits, layout, *map_record);
  } else if (const auto planned = plan_record(map, raw(map.cluster), 1, [](drive_id) { return true; })) {
    lower_to_fit(limits, layout, *planned);
  }
  limits.warning = loss_warning(map, layout, shape, limits);
  return limits;
}

}  // namespace strew
