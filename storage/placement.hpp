#pragma once

// Where groups, records and new blobs go. All of it is a pure function of the cluster map.

#include <functional>
#include <optional>
#include <span>

#include "messages/error.hpp"
#include "messages/map.hpp"
#include "storage/random.hpp"

namespace strew {

/// Enough that one added drive can take its share a column at a time.
constexpr size_t columns_per_drive = 16;
constexpr size_t max_groups_per_policy = 2048;

/// Gives a policy as many groups as suit the drives in service, counting those that it has. Each is spread as evenly as
/// possible over zones, then nodes; within that, drives get columns by their room and take turns at holding plain data.
result<> add_groups(cluster_map& map, policy_id id);

/// Members for a record of the shape in `map.index`, spread like a group. Drives that are not `usable`, and then
/// abandoned ones, only fill what is left. One lineage always prefers the same drives. If too few are not abandoned
/// to make a quorum, as after a recovery, the record is only as wide as they are.
result<record_ref> plan_record(const cluster_map& map, uint64_t lineage, uint64_t generation,
                               const std::function<bool(drive_id)>& usable);

/// At most `most` groups for a new blob, best first: those with more writable drives, and among equals at random by
/// free space. `free_bytes` gives nothing for a drive that cannot be written. A group with no such drive is left out.
std::vector<group_id> rank_groups(const cluster_map& map, policy_id id,
                                  const std::function<std::optional<uint64_t>(drive_id)>& free_bytes,
                                  random_source& random, size_t most);

/// A drive that is full, if every group of the policy has one. Then it takes no writes.
std::optional<drive_id> full_drive_in_the_way(const cluster_map& map, policy_id id,
                                              const std::function<bool(drive_id)>& is_full);

/// How many of any one kind may be lost at once, whichever they are, with data and records still readable.
struct loss_limits {
  unsigned drives = 0;
  unsigned nodes = 0;
  unsigned zones = 0;
  std::string warning{};  ///< Empty, unless that is less than the policy suggests.
};

/// For the policy's groups, the index of its objects and the store's `records` as they are laid out; without those, for
/// the record that `plan_record` would make. Abandoned drives count as lost already. For a policy that is not in use,
/// what it would be. During a conversion, the less of both codes.
loss_limits survivable_loss(const cluster_map& map, policy_id id, std::span<const record_ref* const> records = {});

}  // namespace strew
