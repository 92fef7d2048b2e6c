#include "storage/repair/policy_changes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/placement.hpp"
#include "storage/repair/column_moves.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

/// The name travels in a header, as a storage class.
bool valid_policy_name(std::string_view name) {
  const auto allowed = [](char c) {
    return (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z') || (c >= '0' && c <= '9') || c == '_' || c == '-';
  };
  return !name.empty() && name.size() <= max_policy_name_bytes && std::ranges::all_of(name, allowed);
}

}  // namespace

result<> add_policy(cluster_map& map, const std::string& name, policy shape) {
  if (!valid_policy_name(name)) {
    return fail(errc::invalid,
                fmt::format("a policy's name has 1 to {} letters, digits, '_' or '-'", max_policy_name_bytes));
  }
  if (const auto found = std::ranges::find(map.policies, name, &policy_entry::name); found != map.policies.end()) {
    return fail(errc::exists, fmt::format("policy {} exists already, as {}: choose another name, or add parity with "
                                          "`strew policy widen`",
                                          name, to_string(shape_of(*found))));
  }
  if (map.policies.size() >= max_policies) {
    return fail(errc::invalid, fmt::format("a store has at most {} policies: use one of them", max_policies));
  }
  map.policies.push_back({.name = name, .k = static_cast<uint8_t>(shape.k), .m = static_cast<uint8_t>(shape.m)});
  return add_groups(map, static_cast<policy_id>(map.policies.size() - 1));
}

result<> widen_policy(cluster_map& map, const std::string& name, policy shape, const drive_view& drives) {
  const auto found = std::ranges::find(map.policies, name, &policy_entry::name);
  if (found == map.policies.end()) {
    return fail(errc::no_such_policy, fmt::format("the store has no policy {}: `strew policy list` shows them", name));
  }
  if (shape.k != found->k || shape.m < found->m) {
    return fail(errc::invalid, fmt::format("policy {} is {}, and widening can only add parity, as in {}: for {}, add "
                                           "a new policy",
                                           name, to_string(shape_of(*found)),
                                           to_string(policy{found->k, found->m + 1U}), to_string(shape)));
  }
  found->had_no_parity = found->had_no_parity || found->m == 0;
  found->m = static_cast<uint8_t>(shape.m);
  return extend_groups(map, static_cast<policy_id>(found - map.policies.begin()), drives);
}

}  // namespace strew
