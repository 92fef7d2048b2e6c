#pragma once

// How drives and nodes that have been emptied or given up leave the map's lists.

#include <span>

#include "storage/repair/drive_view.hpp"

namespace strew {

constexpr size_t max_forgotten_drives = 256;
constexpr size_t max_removed_nodes = 1024;

/// `not_found`, with the names that there are, unless the map has that node.
result<> check_node(const cluster_map& map, std::string_view node);

/// Hides a drive that is abandoned, and whose columns others have taken. `conflict` if it only takes more time.
result<> forget_drive(cluster_map& map, drive_id id);

/// Forgets the node's drives, which must all be like that and members of none of the `records`, and bars its name for
/// good. The name need not be in the map. May be applied twice.
result<> remove_node(cluster_map& map, const std::string& node, std::span<const record_ref* const> records);

}  // namespace strew
