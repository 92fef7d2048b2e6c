#include "storage/topology.hpp"

#include <algorithm>

namespace strew {

topology::topology(const cluster_map& map) {
  std::map<std::string_view, size_t> node_numbers;
  std::map<std::pair<std::string_view, std::string_view>, size_t> zone_numbers;
  for (const drive_entry& drive : map.drives) {
    const auto node = std::ranges::find(map.nodes, drive.node, &node_entry::name);
    std::pair<std::string_view, std::string_view> zone{{}, drive.node};
    if (node != map.nodes.end() && !node->zone.empty()) zone = {node->zone, {}};
    positions_.emplace(drive.id, sites_.size());
    sites_.push_back({.drive = &drive,
                      .node = node_numbers.emplace(drive.node, node_numbers.size()).first->second,
                      .zone = zone_numbers.emplace(zone, zone_numbers.size()).first->second});
  }
  nodes_ = node_numbers.size();
  zones_ = zone_numbers.size();
}

const site* topology::find(drive_id drive) const {
  const auto found = positions_.find(drive);
  return found == positions_.end() ? nullptr : &sites_[found->second];
}

crowding crowding_among(const site& candidate, std::span<const site* const> members) {
  crowding met;
  for (const site* member : members) {
    if (member == &candidate) continue;
    if (member->zone == candidate.zone) ++met.zone;
    if (member->node == candidate.node) ++met.node;
  }
  return met;
}

}  // namespace strew
