#include "storage/index_code.hpp"

namespace strew {
namespace {

losses goal_for(const cluster_map& map, const topology& layout) {
  std::map<policy_id, losses> by_policy;
  for (const group& laid_out : map.groups) {
    const policy_entry& entry = map.policies.at(raw(laid_out.policy));
    if (!in_use(entry) || entry.removed) continue;
    const losses survived = survival_of(layout, laid_out.drives, entry.m);
    auto& weakest = by_policy.try_emplace(laid_out.policy, survived).first->second;
    weakest = least_of(weakest, survived);
  }
  losses goal;
  for (const auto& [id, data] : by_policy) {
    goal = {std::max(goal.zones, data.zones), std::max(goal.nodes, data.nodes), std::max(goal.drives, data.drives + 1)};
  }
  return goal;
}

/// The highest k at which the group meets the goal; zero if none does.
unsigned k_to_meet(const cluster_map& map, const topology& layout, const group& holder) {
  const auto width = static_cast<unsigned>(holder.drives.size());
  unsigned k = std::min<unsigned>(map.policies.at(raw(holder.policy)).k, width);
  while (k > 0 && !meets(survival_of(layout, holder.drives, width - k), map.index.goal)) --k;
  return k;
}

/// The first policy that meets the goal without plain copies; or else with them; or else the widest.
policy_id home_for(const cluster_map& map, const topology& layout) {
  std::map<policy_id, unsigned> lowest_k;
  for (const group& laid_out : map.groups) {
    const policy_entry& entry = map.policies.at(raw(laid_out.policy));
    if (!in_use(entry) || entry.removed) continue;
    auto& k = lowest_k.try_emplace(laid_out.policy, 2).first->second;
    k = std::min(k, k_to_meet(map, layout, laid_out));
  }
  const auto best = std::ranges::max_element(lowest_k, {}, [&](const auto& entry) {
    return std::pair(entry.second, entry.second > 0 ? 0 : shape_of(map.policies[raw(entry.first)]).width());
  });
  return best == lowest_k.end() ? policy_id{} : best->first;
}

void lower_index_k(const cluster_map& map, const topology& layout, group& holder) {
  const bool home = holder.policy == map.index.home;
  if (!home && holder.index_k == 0) return;
  // An earlier home is too narrow for the goal, and its old index is not worth plain copies.
  const unsigned own_k = map.policies.at(raw(holder.policy)).k;
  const unsigned least = home || own_k <= 2 ? 1 : 2;
  const auto k = static_cast<uint8_t>(std::max(k_to_meet(map, layout, holder), least));
  if (holder.index_k != 0 && holder.index_k <= k) return;
  holder.former_index_k = std::max(holder.former_index_k, holder.index_k);
  holder.index_k = k;
}

/// The drives that records can count on. One that has left stays in while the data is waiting for its replacement.
std::vector<const site*> voters_for(const cluster_map& map, const topology& layout) {
  size_t wanted = static_cast<size_t>(std::ranges::count_if(map.drives, in_service));
  for (const policy_entry& entry : map.policies) {
    if (in_use(entry)) wanted = std::max<size_t>(wanted, shape_of(entry).width());
  }
  std::vector<const site*> all;
  for (const site& place : layout.sites()) all.push_back(&place);
  return pick_spread(all, std::min<size_t>({wanted, all.size(), policy::max_width}),
                     [](const site& place, crowding met) { return std::pair(!in_service(*place.drive), met); });
}

/// The narrowest record that comes nearest to the goal. Where a majority cannot reach it, `strew recover` still should.
void shape_records(cluster_map& map, const topology& layout) {
  const auto voters = voters_for(map, layout);
  const losses& goal = map.index.goal;
  std::optional<std::array<unsigned, 5>> best;
  for (unsigned width = 1; width <= voters.size(); ++width) {
    for (unsigned tolerance = 0; 2 * tolerance < width; ++tolerance) {
      const losses survived = least_of(survival_of(std::span(voters).first(width), tolerance), goal);
      const unsigned threshold = std::max(1U, std::min(width - (2 * tolerance), width - std::min(width, goal.drives)));
      const std::array rank{survived.zones, survived.nodes, survived.drives, std::min(width - threshold, goal.drives),
                            std::min(threshold, 2U)};
      if (best && rank <= *best) continue;
      best = rank;
      map.index.record_width = static_cast<uint8_t>(width);
      map.index.record_tolerance = static_cast<uint8_t>(tolerance);
      map.index.record_threshold = static_cast<uint8_t>(threshold);
    }
  }
}

}  // namespace

void plan_index(cluster_map& map) {
  if (map.policies.empty()) return;
  begin_using(map, policy_id{0});
  const topology layout(map);
  map.index.goal = goal_for(map, layout);
  map.index.home = home_for(map, layout);
  for (policy_entry& entry : map.policies) {
    if (in_use(entry) && std::ranges::count(entry.indexed_on, map.index.home) == 0)
      entry.indexed_on.push_back(map.index.home);
  }
  for (group& holder : map.groups) lower_index_k(map, layout, holder);
  shape_records(map, layout);
}

void adopt_first_index(cluster_map& map, uint64_t stamp) {
  map.index.packs_below = stamp;
  for (policy_entry& entry : map.policies) {
    entry.indexed_on.clear();
    for (uint32_t id = 0; id < map.policies.size(); ++id) entry.indexed_on.push_back(policy_id{id});
  }
  for (group& holder : map.groups) holder.index_k = map.policies.at(raw(holder.policy)).k;
}

void begin_using(cluster_map& map, policy_id id) {
  policy_entry& entry = map.policies.at(raw(id));
  if (in_use(entry)) return;
  entry.indexed_on.push_back(id);
  plan_index(map);
  entry.indexed_on.assign(1, map.index.home);
}

unsigned index_spare(const group& holder) {
  return static_cast<unsigned>(holder.drives.size()) - std::max(holder.index_k, holder.former_index_k);
}

bool index_is_exposed(const cluster_map& map, const topology& layout, const group& holder) {
  if (holder.former_index_k == 0) return false;
  const losses domains{.zones = map.index.goal.zones, .nodes = map.index.goal.nodes};
  return !meets(survival_of(layout, holder.drives, index_spare(holder)), domains);
}

}  // namespace strew
