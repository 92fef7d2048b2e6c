#pragma once

// How nodes and drives come into the cluster map.

#include <functional>

#include "messages/map.hpp"
#include "messages/unit.hpp"
#include "storage/time.hpp"

namespace strew {

/// Adds the node, or brings its entry up to date. An entry without drives at the same address is the node under an
/// earlier name, and is removed.
node_entry& enter_node(cluster_map& map, const node_entry& node);

/// Takes the node off the map's list, with the settings whose names end in a space and its name.
void drop_node(cluster_map& map, const std::string& name, bool removed);

/// The name under which a node that is new to the map ran before, if any: it has most of the drives that were listed
/// for that one.
std::optional<std::string> earlier_name(const cluster_map& map, const std::string& node,
                                        const std::vector<drive_report>& drives);

/// Gives the node all the drives of its earlier name, those that are away too, and drops that.
void rename_node(cluster_map& map, const std::string& earlier, const std::string& node);

/// Adds the drive, or brings its entry up to date.
drive_entry& enter_drive(cluster_map& map, const std::string& node, const drive_report& drive, wall_time now);

/// Enters those of a node's drives that have joined the cluster. A new one replaces a drive last seen at its path,
/// unless `present` says that that one is now elsewhere. The first `configured` paths are those of the config.
void enter_drives(cluster_map& map, const std::string& node, const std::vector<drive_report>& drives, size_t configured,
                  const std::function<bool(drive_id)>& present, wall_time now);

/// Whether a blank or absent path may become a drive of the cluster; if not, why.
result<> may_admit(const cluster_map& map, const std::string& node, const drive_report& path);

/// Refuses a blank or absent path that looks mistyped, or as if its disk were not mounted. `beside` is what the paths
/// of its node last said.
result<> check_own_disk(const cluster_map& map, const std::vector<drive_report>& beside, const drive_report& path);

}  // namespace strew
