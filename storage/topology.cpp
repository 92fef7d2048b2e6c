#include "storage/topology.hpp"

#include <algorithm>
#include <set>

#include "storage/drive/limits.hpp"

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
  std::set<size_t> nodes;
  std::set<size_t> zones;
  for (const site& place : sites_) {
    if (place.drive->forgotten) continue;
    nodes.insert(place.node);
    zones.insert(place.zone);
  }
  nodes_ = nodes.size();
  zones_ = zones.size();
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

losses survival_of(std::span<const site* const> members, unsigned spare) {
  // How many of the most crowded nodes or zones hold no more than `spare` of the members between them.
  const auto domains_within = [&](size_t site::* domain) {
    std::map<size_t, unsigned> held;
    for (const site* member : members) ++held[member->*domain];
    std::multiset<unsigned, std::greater<>> largest_first;
    for (const auto& [number, count] : held) largest_first.insert(count);
    unsigned domains = 0;
    unsigned lost = 0;
    for (const unsigned count : largest_first) {
      lost += count;
      if (lost <= spare) ++domains;
    }
    return domains;
  };
  return {.zones = domains_within(&site::zone), .nodes = domains_within(&site::node), .drives = spare};
}

losses survival_of(const topology& layout, std::span<const drive_id> drives, unsigned spare,
                   const std::function<bool(const drive_entry&)>& counts) {
  std::vector<const site*> members;
  for (const drive_id drive : drives) {
    const site* place = layout.find(drive);
    if (place != nullptr && (!counts || counts(*place->drive))) {
      members.push_back(place);
    } else if (spare > 0) {
      --spare;
    }
  }
  return survival_of(members, spare);
}

uint64_t room_of(const drive_entry& drive) {
  const uint64_t taken = drive.foreign_bytes + space_plan(drive.capacity_bytes).must_leave(space_claim::ordinary);
  return drive.capacity_bytes > taken ? drive.capacity_bytes - taken : 1;
}

}  // namespace strew
