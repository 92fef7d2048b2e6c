#include "storage/repair/policy_changes.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/index_code.hpp"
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

/// They only tell readers where to look first, and repair what is urgent. So the oldest may be dropped.
constexpr size_t max_former_codes = 4;

losses counts_of(const loss_limits& limits) {
  return {.zones = limits.zones, .nodes = limits.nodes, .drives = limits.drives};
}

void set_code(cluster_map& map, policy_id id, policy shape) {
  policy_entry& entry = map.policies.at(raw(id));
  entry.had_no_parity = entry.had_no_parity || (entry.m == 0 && in_use(entry));
  entry.k = static_cast<uint8_t>(shape.k);
  entry.m = static_cast<uint8_t>(shape.m);
}

result<> begin_conversion(cluster_map& map, policy_id id, policy shape, const drive_view& drives, uint64_t stamp) {
  policy_entry& entry = map.policies.at(raw(id));
  if (shape_of(entry) == shape) return done{};
  entry.converted_at = stamp;
  for (group& laid_out : map.groups) {
    if (laid_out.policy != id || (!in_use(entry) && laid_out.index_k == 0)) continue;
    if (laid_out.former.size() >= max_former_codes) laid_out.former.erase(laid_out.former.begin());
    laid_out.former.push_back({entry.k, std::max(laid_out.index_k, laid_out.former_index_k), laid_out.drives});
    // `plan_index` lowers it from there.
    if (laid_out.index_k != 0) laid_out.index_k = static_cast<uint8_t>(shape.k);
  }
  set_code(map, id, shape);
  return reshape_groups(map, id, drives, true);
}

/// Converts the policies that have the name of `id`: itself, and those that were removed if it is the first.
result<> convert_namesakes(cluster_map& map, const cluster_map& before, policy_id id, policy shape,
                           const drive_view& drives, uint64_t stamp) {
  const std::string name = map.policies.at(raw(id)).name;
  for (uint32_t other = 0; other < map.policies.size(); ++other) {
    if (map.policies[other].name == name) TRY_OK(begin_conversion(map, policy_id{other}, shape, drives, stamp));
  }
  plan_index(map);
  for (group& laid_out : map.groups) {
    // A conversion brings all of the group's index to its k.
    if (is_converting(laid_out)) laid_out.former_index_k = 0;
    INVARIANT(laid_out.drives.size() == shape_of(map.policies.at(raw(laid_out.policy))).width());
  }
  for (uint32_t other = 0; other < map.policies.size(); ++other) {
    const policy_entry& entry = map.policies[other];
    if (policy_id{other} == id || entry.removed || !in_use(entry)) continue;
    if (meets(counts_of(survivable_loss_in_the_end(map, policy_id{other})),
              counts_of(survivable_loss_in_the_end(before, policy_id{other})))) {
      continue;
    }
    return fail(errc::invalid,
                fmt::format("objects under policy {0} have part of their index on the groups of {1}, and would survive "
                            "less with those at {2}: choose a wider code, or convert {0} first",
                            entry.name, before.policies.at(raw(id)).name, to_string(shape)));
  }
  return done{};
}

}  // namespace

result<policy_id> find_policy(const cluster_map& map, std::string_view name) {
  const auto found = std::ranges::find(map.policies, name, &policy_entry::name);
  if (found != map.policies.end()) return static_cast<policy_id>(found - map.policies.begin());
  return fail(errc::no_such_policy, fmt::format("the store has no policy {}: `strew policy list` shows them", name));
}

result<> add_policy(cluster_map& map, const std::string& name, policy shape) {
  if (!valid_policy_name(name)) {
    return fail(errc::invalid,
                fmt::format("a policy's name has 1 to {} letters, digits, '_' or '-'", max_policy_name_bytes));
  }
  if (const auto found = std::ranges::find(map.policies, name, &policy_entry::name); found != map.policies.end()) {
    return fail(errc::exists, fmt::format("policy {} exists already, as {}: choose another name, or change it with "
                                          "`strew policy convert`",
                                          name, to_string(shape_of(*found))));
  }
  if (map.policies.size() >= max_policies_ever) {
    return fail(errc::invalid,
                fmt::format("a store can be given {} policies in all, removed ones included: convert one "
                            "that it has",
                            max_policies_ever));
  }
  if (std::cmp_greater_equal(std::ranges::count(map.policies, false, &policy_entry::removed), max_policies)) {
    return fail(errc::invalid, fmt::format("a store has at most {} policies: use one of them", max_policies));
  }
  map.policies.push_back({.name = name, .k = static_cast<uint8_t>(shape.k), .m = static_cast<uint8_t>(shape.m)});
  return add_groups(map, static_cast<policy_id>(map.policies.size() - 1));
}

result<> widen_policy(cluster_map& map, const std::string& name, policy shape, const drive_view& drives) {
  TRY(const policy_id id, find_policy(map, name));
  const policy now = shape_of(map.policies[raw(id)]);
  if (shape.k != now.k || shape.m < now.m) {
    return fail(errc::invalid,
                fmt::format("policy {} is {}, and widening can only add parity, as in {}: for {}, use "
                            "`strew policy convert`",
                            name, to_string(now), to_string(policy{now.k, now.m + 1}), to_string(shape)));
  }
  for (uint32_t other = 0; other < map.policies.size(); ++other) {
    if (map.policies[other].name != name) continue;
    set_code(map, policy_id{other}, shape);
    TRY_OK(reshape_groups(map, policy_id{other}, drives, false));
  }
  return done{};
}

result<> convert_policy(cluster_map& map, const std::string& name, policy shape, const drive_view& drives,
                        uint64_t stamp) {
  TRY(const policy_id id, find_policy(map, name));
  if (shape_of(map.policies[raw(id)]) == shape) return done{};
  const cluster_map before = map;
  return convert_namesakes(map, before, id, shape, drives, stamp);
}

result<> remove_policy(cluster_map& map, policy_id id, const drive_view& drives, uint64_t stamp) {
  const policy_entry& first = map.policies.front();
  if (id == policy_id{}) {
    return fail(errc::invalid, fmt::format("{} is the policy of new buckets, and cannot be removed: change it with "
                                           "`strew policy convert`",
                                           first.name));
  }
  const cluster_map before = map;
  policy_entry& entry = map.policies.at(raw(id));
  entry.removed = true;
  entry.name = first.name;
  return convert_namesakes(map, before, id, shape_of(first), drives, stamp);
}

loss_limits survivable_loss_in_the_end(const cluster_map& map, policy_id id) {
  cluster_map later = map;
  for (group& laid_out : later.groups) {
    laid_out.former.clear();
    laid_out.former_index_k = 0;
  }
  return survivable_loss(later, id);
}

std::optional<policy> converting_from(const cluster_map& map, policy_id id) {
  for (const group& laid_out : map.groups) {
    if (laid_out.policy != id || !is_converting(laid_out)) continue;
    const former_code& code = laid_out.former.back();
    return policy{code.k, static_cast<unsigned>(code.drives.size()) - code.k};
  }
  return std::nullopt;
}

}  // namespace strew
