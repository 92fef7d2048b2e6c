#include "storage/admission.hpp"
#include "storage/topology.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>

namespace strew {
namespace {

bool in_map(const cluster_map& map, drive_id drive) {
  return std::ranges::count(map.drives, drive, &drive_entry::id) > 0;
}

bool last_seen_at(const drive_entry& drive, const std::string& node, const std::string& path) {
  return drive.node == node && drive.path == path && drive.replaced_by == drive_id{};
}

/// Some file systems report a capacity that moves with use. Only a real resize is worth a new map.
bool resized(uint64_t before, uint64_t after) {
  return std::max(before, after) - std::min(before, after) > before / 16;
}

}  // namespace

void drop_node(cluster_map& map, const std::string& name, bool removed) {
  constexpr size_t max_earlier_names = 256;
  std::erase_if(map.nodes, [&](const node_entry& node) { return node.name == name; });
  std::erase_if(map.settings, [&](const attribute& setting) { return setting.name.ends_with(" " + name); });
  std::erase_if(map.former_nodes, [&](const former_node& node) { return node.name == name && !node.removed; });
  if (std::cmp_greater_equal(std::ranges::count(map.former_nodes, false, &former_node::removed), max_earlier_names)) {
    map.former_nodes.erase(std::ranges::find(map.former_nodes, false, &former_node::removed));
  }
  map.former_nodes.push_back({name, removed});
}

std::optional<std::string> earlier_name(const cluster_map& map, const std::string& node,
                                        const std::vector<drive_report>& drives) {
  std::map<std::string_view, int> votes;
  for (const drive_entry& drive : map.drives) {
    if (drive.node == node) return std::nullopt;
    if (drive.added_by_command || gone_for_good(drive)) continue;
    votes[drive.node] += std::ranges::count(drives, drive.id, &drive_report::drive) > 0 ? 1 : -1;
  }
  const auto best = std::ranges::max_element(votes, {}, [](const auto& vote) { return vote.second; });
  if (best == votes.end() || best->second <= 0) return std::nullopt;
  return std::string(best->first);
}

void rename_node(cluster_map& map, const std::string& earlier, const std::string& node) {
  for (drive_entry& drive : map.drives) {
    if (drive.node == earlier) drive.node = node;
  }
  drop_node(map, earlier, false);
}

node_entry& enter_node(cluster_map& map, const node_entry& node) {
  INVARIANT(!is_removed_node(map, node.name));
  const auto earlier = std::ranges::find_if(map.nodes, [&](const node_entry& other) {
    const bool same_place = !node.address.empty() && other.address == node.address && other.name != node.name;
    return same_place && std::ranges::count(map.drives, other.name, &drive_entry::node) == 0;
  });
  if (earlier != map.nodes.end()) drop_node(map, std::string(earlier->name), false);
  std::erase_if(map.former_nodes, [&](const former_node& former) { return former.name == node.name; });
  const auto found = std::ranges::find(map.nodes, node.name, &node_entry::name);
  if (found == map.nodes.end()) return map.nodes.emplace_back(node);
  found->zone = node.zone;
  found->address = node.address;
  found->format_level = node.format_level;
  return *found;
}

drive_entry& enter_drive(cluster_map& map, const std::string& node, const drive_report& drive, wall_time now) {
  const auto found = std::ranges::find(map.drives, drive.drive, &drive_entry::id);
  auto& entry =
      found != map.drives.end() ? *found : map.drives.emplace_back(drive_entry{.id = drive.drive, .since = now});
  entry.node = node;
  entry.path = drive.path;
  entry.incarnation = drive.incarnation;
  entry.mount_point = drive.mount_point;
  entry.replaced_by = {};
  entry.gone = false;
  if (drive.capacity_bytes > 0 && resized(entry.capacity_bytes, drive.capacity_bytes)) {
    entry.capacity_bytes = drive.capacity_bytes;
  }
  return entry;
}

void enter_drives(cluster_map& map, const std::string& node, const std::vector<drive_report>& drives, size_t configured,
                  const std::function<bool(drive_id)>& present, wall_time now) {
  for (const auto& drive : drives) {
    if (drive.cluster != map.cluster || !present(drive.drive)) continue;
    if (!in_map(map, drive.drive)) {
      for (auto& old : map.drives) {
        if (last_seen_at(old, node, drive.path) && !present(old.id)) old.replaced_by = drive.drive;
      }
    }
    enter_drive(map, node, drive, now).added_by_command = drive.unit >= configured;
  }
}

result<> may_admit(const cluster_map& map, const std::string& node, const drive_report& path) {
  if (in_map(map, path.drive)) return done{};
  for (const auto& old : map.drives) {
    if (!last_seen_at(old, node, path.path)) continue;
    if (path.condition == drive_condition::absent) {
      return fail(errc::not_found,
                  fmt::format("drive {} is offline: {} does not exist; bring it back, or make an empty "
                              "directory there to replace it",
                              to_string(old.id), path.path));
    }
    if (old.mount_point && !path.mount_point) {
      return fail(errc::not_found, fmt::format("drive {} is offline: {} was a mount point and is now a plain "
                                               "directory; mount the drive, or its replacement, there",
                                               to_string(old.id), path.path));
    }
  }
  return done{};
}

result<> check_own_disk(const cluster_map& map, const std::vector<drive_report>& beside, const drive_report& path) {
  if (path.mount_point || in_map(map, path.drive)) return done{};
  const auto refuse = [&](std::string_view why) {
    return fail(errc::invalid, fmt::format("{} {}; check the path and mount its disk, or use --force", path.path, why));
  };
  const auto mounted = [](const drive_entry& drive) { return in_service(drive) && drive.mount_point; };
  const auto mount_points = std::ranges::count_if(map.drives, mounted);
  if (mount_points > 0 && 2 * mount_points >= std::ranges::count_if(map.drives, in_service)) {
    return refuse("is not a mount point, as the store's drives are");
  }
  // Drives may also be directories, each on a disk of its own.
  std::vector<const drive_report*> drives;
  std::set<uint64_t> devices;
  for (const auto& drive : beside) {
    if (drive.cluster != map.cluster || drive.device == 0) continue;
    drives.push_back(&drive);
    devices.insert(drive.device);
  }
  if (drives.size() < 2 || devices.size() < drives.size() || path.device == 0) return done{};
  const auto below = [&](const drive_report* drive) {
    return drive->mount.starts_with(path.mount.ends_with('/') ? path.mount : path.mount + "/");
  };
  if (!devices.contains(path.device) && std::ranges::none_of(drives, below)) return done{};
  return refuse(
      fmt::format("would be on the file system at {}, but each drive of its node has a disk of its own", path.mount));
}

}  // namespace strew
