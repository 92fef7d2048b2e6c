#pragma once

// How much still fits on the drives, and what would make it more.

#include <map>
#include <string>
#include <vector>

#include "codec/policy.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

using bytes_by_drive = std::map<drive_id, uint64_t>;

/// What each drive in service can still take under that claim. Drives that share a file system share its room. One that
/// does not answer is taken to be as full as the others.
bytes_by_drive spare_bytes(const cluster_map& map, const drive_view& drives, space_claim claim = space_claim::ordinary);

/// The bytes of objects that fit in `spare`. A segment's slices need different drives, spread evenly over zones and
/// nodes, so a drive or a node that is far larger than the rest cannot be filled.
uint64_t usable_bytes(const cluster_map& map, policy shape, const bytes_by_drive& spare);

/// One more drive on each of some nodes.
struct drive_addition {
  std::vector<std::string> nodes{};
  uint64_t drive_bytes = 0;  ///< That of the store's largest drive, or less if that gains as much.
  uint64_t gain_bytes = 0;   ///< In usable bytes.
};

/// The addition that gains most for each drive.
drive_addition best_addition(const cluster_map& map, policy shape, const bytes_by_drive& spare);

/// Notes in the map how much of each file system others have filled, if that has changed much for any drive. Columns
/// follow the room that is left, so such a drive sheds them. Returns whether it changed the map.
bool note_foreign_bytes(cluster_map& map, const drive_view& drives);

}  // namespace strew
