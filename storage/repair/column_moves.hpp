#pragma once

// Giving columns to other drives. Only the map changes here; repair then finds the slices lacking, and brings them.

#include "storage/repair/drive_view.hpp"

namespace strew {

/// Gives each column of a draining or abandoned drive to the writable drive that suits it best: by spread, then by
/// columns for its room. A column that no drive can take stays. Returns how many moved.
size_t rehome_columns(cluster_map& map, const drive_view& drives);

/// One step towards the best spread and columns in proportion to room, if all drives in service are usable.
/// It moves at most one column of a group, so that reads stay direct, and adds groups to a store that has outgrown its
/// own. Take the next step once repair has caught up. Returns whether it changed anything.
bool rebalance_columns(cluster_map& map, const drive_view& drives);

/// Gives each group of the policy the policy's width. Fails if too few drives are usable.
/// A full drive gets no further column, unless `even_full`: a conversion may be what empties it.
result<> reshape_groups(cluster_map& map, policy_id id, const drive_view& drives, bool even_full);

}  // namespace strew
