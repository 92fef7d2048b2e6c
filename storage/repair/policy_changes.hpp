#pragma once

// An operator's changes to policies.

#include "codec/policy.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

constexpr size_t max_policies = 32;
constexpr size_t max_policy_name_bytes = 64;

/// Adds a named policy, with its groups.
result<> add_policy(cluster_map& map, const std::string& name, policy shape);

/// Gives a policy more parity. Its k must stay, since stored slices depend on it. May be applied twice.
result<> widen_policy(cluster_map& map, const std::string& name, policy shape, const drive_view& drives);

}  // namespace strew
