#include "storage/admission.hpp"

#include <fmt/core.h>

#include <algorithm>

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

node_entry& enter_node(cluster_map& map, const node_entry& node) {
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

}  // namespace strew
