#pragma once

// Which drives fail together.

#include <algorithm>
#include <compare>
#include <functional>
#include <map>
#include <span>
#include <vector>

#include "codec/policy.hpp"
#include "messages/map.hpp"

namespace strew {

/// A drive's place. Nodes and zones are numbered from zero; a node without a zone is a zone of its own.
struct site {
  const drive_entry* drive = nullptr;
  size_t node = 0;
  size_t zone = 0;
};

/// The map's drives by zone and node. The map must outlive it, and its list of drives must not change size.
class topology {
public:
  explicit topology(const cluster_map& map);

  std::span<const site> sites() const { return sites_; }
  /// Null for a drive that is not in the map.
  const site* find(drive_id drive) const;
  /// Those with drives that have not been forgotten.
  size_t nodes() const { return nodes_; }
  size_t zones() const { return zones_; }

private:
  std::vector<site> sites_;
  std::map<drive_id, size_t> positions_;
  size_t nodes_ = 0;
  size_t zones_ = 0;
};

/// How many other members of a set share a drive's zone and node. Less is better, and the zone counts first.
struct crowding {
  unsigned zone = 0;
  unsigned node = 0;

  auto operator<=>(const crowding&) const = default;
};

/// The crowding that `candidate` would meet among `members`.
crowding crowding_among(const site& candidate, std::span<const site* const> members);

/// Takes `count` of the candidates, each time the one whose `rank(candidate, crowding)` is lowest.
template <class Rank>
std::vector<const site*> pick_spread(std::vector<const site*> candidates, size_t count, Rank rank) {
  std::vector<const site*> chosen;
  while (chosen.size() < count) {
    const auto best = std::ranges::min_element(
        candidates, {}, [&](const site* candidate) { return rank(*candidate, crowding_among(*candidate, chosen)); });
    chosen.push_back(*best);
    candidates.erase(best);
  }
  return chosen;
}

/// What these drives survive, whichever are lost, if `spare` of them may be.
losses survival_of(std::span<const site* const> members, unsigned spare);

/// The same, by their IDs. Those that do not `count` are lost already.
losses survival_of(const topology& layout, std::span<const drive_id> drives, unsigned spare,
                   const std::function<bool(const drive_entry&)>& counts = nullptr);

/// The least of each kind.
inline losses least_of(const losses& a, const losses& b) {
  return {std::min(a.zones, b.zones), std::min(a.nodes, b.nodes), std::min(a.drives, b.drives)};
}

inline bool meets(const losses& survived, const losses& goal) {
  return least_of(survived, goal) == goal;
}

/// Whether the drive is meant to hold data from now on. One that is offline still is.
inline bool in_service(const drive_entry& drive) {
  return (drive.state == drive_state::online || drive.state == drive_state::offline) && drive.replaced_by == drive_id{};
}

inline policy shape_of(const policy_entry& entry) {
  return {entry.k, entry.m};
}

/// Whether an operator, or another drive at its path, has said that it will not come back.
inline bool gone_for_good(const drive_entry& drive) {
  return drive.gone || drive.replaced_by != drive_id{} || (drive.retired && drive.state == drive_state::abandoned);
}

/// The part of the drive's file system that slices can fill: not its reserve, nor what others have put there.
uint64_t room_of(const drive_entry& drive);

inline bool is_converting(const group& laid_out) {
  return !laid_out.former.empty();
}

/// Whether an operator has removed the node of that name.
inline bool is_removed_node(const cluster_map& map, std::string_view name) {
  return std::ranges::any_of(map.former_nodes, [&](const former_node& one) { return one.removed && one.name == name; });
}

}  // namespace strew
