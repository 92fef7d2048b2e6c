#include "tests/storage/repair/sample_map.hpp"

#include <algorithm>

#include "storage/index_code.hpp"
#include "storage/placement.hpp"

namespace strew::test {

sample_map::sample_map(policy shape) {
  map.cluster = cluster_id{77};
  map.policies.push_back({"STANDARD", static_cast<uint8_t>(shape.k), static_cast<uint8_t>(shape.m)});
}

sample_map::sample_map(policy shape, size_t nodes, size_t drives_each) : sample_map(shape) {
  for (size_t drive = 0; drive < nodes * drives_each; ++drive) {
    add_drive(std::string(1, static_cast<char>('a' + drive / drives_each)));
  }
  INVARIANT(add_groups(map, policy_id{0}).ok());
  plan_index(map);
}

drive_id sample_map::add_drive(const std::string& node, uint64_t capacity, const std::string& zone) {
  if (std::ranges::count(map.nodes, node, &node_entry::name) == 0) map.nodes.push_back({node, zone, ""});
  const drive_id id{map.drives.size() + 1};
  map.drives.push_back({.id = id, .node = node, .path = "/d", .incarnation = 1, .capacity_bytes = capacity});
  reports[id] = {.condition = drive_condition::working, .drive = id, .incarnation = 1, .free_bytes = capacity};
  return id;
}

void sample_map::lose(drive_id drive) {
  reports.erase(drive);
  entry(drive).state = drive_state::abandoned;
}

size_t sample_map::columns_on(drive_id drive) const {
  size_t columns = 0;
  for (const group& one : map.groups) columns += std::ranges::count(one.drives, drive);
  return columns;
}

size_t sample_map::most_on_a_node() const {
  size_t most = 0;
  for (const group& one : map.groups) {
    std::map<std::string, size_t> held;
    for (const drive_id drive : one.drives) most = std::max(most, ++held[map.drives.at(raw(drive) - 1).node]);
  }
  return most;
}

}  // namespace strew::test
