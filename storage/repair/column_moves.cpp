#include "storage/repair/column_moves.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <tuple>

#include "storage/placement.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

/// A move must even out the drives by this much, so that a capacity that wavers moves nothing to and fro.
constexpr double worthwhile_ratio = 0.97;

/// The columns that each drive has of each policy. Policies are balanced one by one, as their groups fill unequally.
class column_ledger {
public:
  column_ledger(const cluster_map& map, const drive_view& drives, bool even_full = false) : layout_(map) {
    for (const site& place : layout_.sites()) {
      if (even_full ? drives.usable(place.drive->id) : drives.writable(place.drive->id)) takers_.push_back(&place);
    }
    for (const group& counted : map.groups) {
      for (const drive_id drive : counted.drives) ++columns_[{counted.policy, drive}];
    }
  }

  struct offer {
    const site* taker = nullptr;
    crowding met{};
    double fullness = 0;
  };

  /// The best drive for column `index` of the group, which may be one past its last.
  std::optional<offer> best_offer(const group& target, size_t index) {
    const auto members = members_but(target, index);
    std::optional<offer> best;
    for (const site* taker : takers_) {
      if (std::ranges::find(target.drives, taker->drive->id) != target.drives.end()) continue;
      const offer made{taker, crowding_among(*taker, members), fullness(target.policy, *taker, 0.5)};
      if (!best || std::tie(made.met, made.fullness) < std::tie(best->met, best->fullness)) best = made;
    }
    return best;
  }

  /// The terms on which the column's present drive holds it.
  offer standing(const group& target, size_t index) {
    const site* holder = layout_.find(target.drives[index]);
    INVARIANT(holder != nullptr);
    return {holder, crowding_among(*holder, members_but(target, index)), fullness(target.policy, *holder, -0.5)};
  }

  void assign(group& target, size_t index, const site& taker) {
    if (index == target.drives.size()) target.drives.emplace_back();
    --columns_[{target.policy, target.drives[index]}];
    target.drives[index] = taker.drive->id;
    ++columns_[{target.policy, taker.drive->id}];
  }

private:
  /// Leaves out drives that are themselves on their way out.
  std::vector<const site*> members_but(const group& target, size_t index) const {
    std::vector<const site*> members;
    for (size_t position = 0; position < target.drives.size(); ++position) {
      const site* place = layout_.find(target.drives[position]);
      if (position != index && place != nullptr && in_service(*place->drive)) members.push_back(place);
    }
    return members;
  }

  /// Counted halfway through gaining or losing a column, so that no move is ever worth undoing.
  double fullness(policy_id id, const site& place, double change) {
    return (static_cast<double>(columns_[{id, place.drive->id}]) + change) / static_cast<double>(room_of(*place.drive));
  }

  topology layout_;
  std::vector<const site*> takers_;
  std::map<std::pair<policy_id, drive_id>, int> columns_;
};

bool is_leaving(const drive_entry* drive) {
  return drive == nullptr || drive->state == drive_state::draining || drive->state == drive_state::abandoned;
}

/// Moves the one column of the group that is most worth moving, if any is.
bool improve_group(column_ledger& ledger, group& target, const drive_view& drives) {
  std::optional<std::tuple<bool, double, size_t>> best;
  const site* taker = nullptr;
  for (size_t index = 0; index < target.drives.size(); ++index) {
    if (is_leaving(drives.entry(target.drives[index]))) return false;
    const auto offer = ledger.best_offer(target, index);
    if (!offer) return false;
    const auto held = ledger.standing(target, index);
    const bool spreads = offer->met < held.met;
    const bool evens = offer->met == held.met && offer->fullness < held.fullness * worthwhile_ratio;
    const std::tuple gain(spreads, held.fullness / offer->fullness, index);
    if ((spreads || evens) && (!best || gain > *best)) {
      best = gain;
      taker = offer->taker;
    }
  }
  if (best) ledger.assign(target, std::get<size_t>(*best), *taker);
  return best.has_value();
}

bool add_groups_if_outgrown(cluster_map& map) {
  const size_t before = map.groups.size();
  const auto drives = static_cast<size_t>(std::ranges::count_if(map.drives, in_service));
  for (size_t position = 0; position < map.policies.size(); ++position) {
    const auto id = static_cast<policy_id>(position);
    const auto groups = static_cast<size_t>(std::ranges::count(map.groups, id, &group::policy));
    const bool outgrown = 2 * groups * shape_of(map.policies[position]).width() < columns_per_drive * drives;
    if (outgrown && !map.policies[position].removed)
      std::ignore = add_groups(map, id);  // With too few drives for the policy, there is nothing to add.
  }
  return map.groups.size() > before;
}

}  // namespace

size_t rehome_columns(cluster_map& map, const drive_view& drives) {
  column_ledger ledger(map, drives);
  size_t moved = 0;
  for (group& target : map.groups) {
    // When there are not takers for all, a column whose slices are out of reach has the better claim.
    for (const bool readable : {false, true}) {
      for (size_t index = 0; index < target.drives.size(); ++index) {
        const drive_id holder = target.drives[index];
        if (!is_leaving(drives.entry(holder)) || drives.readable(holder) != readable) continue;
        if (const auto offer = ledger.best_offer(target, index)) {
          ledger.assign(target, index, *offer->taker);
          ++moved;
        }
      }
    }
  }
  return moved;
}

bool rebalance_columns(cluster_map& map, const drive_view& drives) {
  const auto away = [&](const drive_entry& drive) { return in_service(drive) && !drives.usable(drive.id); };
  if (std::ranges::any_of(map.drives, away)) return false;
  column_ledger ledger(map, drives);
  bool moved = false;
  for (group& target : map.groups) moved = improve_group(ledger, target, drives) || moved;
  return moved || add_groups_if_outgrown(map);
}

result<> reshape_groups(cluster_map& map, policy_id id, const drive_view& drives, bool even_full) {
  const policy shape = shape_of(map.policies.at(raw(id)));
  const auto too_few =
      fail(errc::invalid, fmt::format("{} needs {} drives that are online{}: add drives first", to_string(shape),
                                      shape.width(), even_full ? "" : " and have room"));
  // A drive outside a group is not enough: a dead member may need it.
  const auto usable = [&](const drive_entry& drive) { return drives.usable(drive.id); };
  if (std::cmp_less(std::ranges::count_if(map.drives, usable), shape.width())) return too_few;

  std::vector<group*> narrowed;
  for (group& target : map.groups) {
    if (target.policy != id || target.drives.size() <= shape.width()) continue;
    target.drives.resize(shape.width());
    narrowed.push_back(&target);
  }
  if (!narrowed.empty()) rehome_columns(map, drives);
  column_ledger ledger(map, drives, even_full);
  // The first few drives of a group that is well spread need not be.
  for (bool moved = true; std::exchange(moved, false);) {
    for (group* target : narrowed) moved = improve_group(ledger, *target, drives) || moved;
  }
  for (group& target : map.groups) {
    while (target.policy == id && target.drives.size() < shape.width()) {
      const auto offer = ledger.best_offer(target, target.drives.size());
      if (!offer) return too_few;
      ledger.assign(target, target.drives.size(), *offer->taker);
    }
  }
  return done{};
}

}  // namespace strew
