#pragma once

// An operator's changes to policies.

#include "codec/policy.hpp"
#include "storage/placement.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

constexpr size_t max_policies = 32;
/// The groups of a removed policy stay in the map.
constexpr size_t max_policies_ever = 64;
constexpr size_t max_policy_name_bytes = 64;

result<policy_id> find_policy(const cluster_map& map, std::string_view name);

/// Adds a named policy, with its groups.
result<> add_policy(cluster_map& map, const std::string& name, policy shape);

/// Gives a policy more parity. Its k must stay, since stored slices depend on it. May be applied twice.
result<> widen_policy(cluster_map& map, const std::string& name, policy shape, const drive_view& drives);

/// Gives a policy any other code. Repair then brings every segment on its groups to that, in place: see
/// segment_plan.hpp. It may be applied twice, and during another conversion. It is refused if objects under another
/// policy would survive less, since their index may lie on these groups. `stamp` is the logical clock.
result<> convert_policy(cluster_map& map, const std::string& name, policy shape, const drive_view& drives,
                        uint64_t stamp);

/// Frees the policy's name. Its groups are kept, under the code of the first policy, for the index that lies on them
/// and for any write that is still on its way.
result<> remove_policy(cluster_map& map, policy_id id, const drive_view& drives, uint64_t stamp);

/// What the policy survives once every conversion is over.
loss_limits survivable_loss_in_the_end(const cluster_map& map, policy_id id);

/// The code that the policy is being converted from, if it is.
std::optional<policy> converting_from(const cluster_map& map, policy_id id);

}  // namespace strew
