#include "storage/repair/leaving.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/admission.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

/// An entry that is dropped only lets its drive join again, should it ever be attached.
void drop_oldest_forgotten(cluster_map& map) {
  while (std::cmp_greater(std::ranges::count(map.drives, true, &drive_entry::forgotten), max_forgotten_drives)) {
    map.drives.erase(std::ranges::min_element(
        map.drives, {}, [](const drive_entry& drive) { return std::pair(!drive.forgotten, drive.since); }));
  }
}

result<> mark_forgotten(const cluster_map& map, drive_entry& drive) {
  if (drive.state == drive_state::draining) {
    return fail(errc::conflict,
                fmt::format("{} is still being drained: `strew repair wait` follows that", drive_label(drive)));
  }
  if (drive.state != drive_state::abandoned) {
    return fail(errc::invalid, fmt::format("{} is in service: first run `strew drive {}`", drive_label(drive),
                                           drive.state == drive_state::online ? "drain" : "abandon"));
  }
  const auto has_column = [&](const group& one) { return std::ranges::count(one.drives, drive.id) > 0; };
  if (std::ranges::any_of(map.groups, has_column)) {
    return fail(errc::conflict, fmt::format("no other drive has taken the place of {} yet: replace it, add a drive, or "
                                            "narrow the policy with `strew policy convert`",
                                            drive_label(drive)));
  }
  drive.retired = drive.forgotten = true;
  return done{};
}

}  // namespace

result<> check_node(const cluster_map& map, std::string_view node) {
  if (std::ranges::find(map.nodes, node, &node_entry::name) != map.nodes.end()) return done{};
  std::string names;
  for (const node_entry& entry : map.nodes) names += (names.empty() ? "" : ", ") + entry.name;
  return fail(errc::not_found, fmt::format("the store has no node {}; it has: {}", node, names));
}

result<> forget_drive(cluster_map& map, drive_id id) {
  const auto drive = std::ranges::find(map.drives, id, &drive_entry::id);
  if (drive == map.drives.end()) return done{};
  TRY_OK(mark_forgotten(map, *drive));
  drop_oldest_forgotten(map);
  return done{};
}

result<> remove_node(cluster_map& map, const std::string& node, std::span<const record_ref* const> records) {
  constexpr size_t longest_name = 63;
  if (node.empty() || node.size() > longest_name) return fail(errc::invalid, "a node's name has 1 to 63 characters");
  if (is_removed_node(map, node)) return done{};
  if (std::cmp_greater_equal(std::ranges::count(map.former_nodes, true, &former_node::removed), max_removed_nodes)) {
    return fail(errc::over_quota, fmt::format("a store can remove at most {} nodes", max_removed_nodes));
  }
  for (drive_entry& drive : map.drives) {
    if (drive.node != node) continue;
    if (in_service(drive)) {
      return fail(errc::invalid,
                  fmt::format("{} is in service: first run `strew node drain {}`", drive_label(drive), node));
    }
    TRY_OK(mark_forgotten(map, drive));
    const auto votes = [&](const record_ref* record) {
      return std::ranges::count(record->members, drive.id, &member::drive) > 0;
    };
    if (std::ranges::any_of(records, votes)) {
      return fail(
          errc::conflict,
          fmt::format("{} still holds a part of the index: `strew repair wait` follows its move", drive_label(drive)));
    }
  }
  drop_oldest_forgotten(map);
  drop_node(map, node, true);
  return done{};
}

}  // namespace strew
