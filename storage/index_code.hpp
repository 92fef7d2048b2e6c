#pragma once

// How the index is coded, so that it outlives the data. The index is the records, and each bucket's tree nodes,
// journal, roots and manifests.
//
// Its goal follows from the layout: as many zones and nodes as any policy in use survives, and one drive more. Index
// segments lie on the groups of one such policy, with a k low enough to meet the goal. A pointer names a group and not
// a k, so when the goal rises, repair codes the old segments again where they are, those of snapshots too. A group's k
// rises only when an operator converts its policy, so nothing moves by itself to a code that survives less.

#include "messages/map.hpp"
#include "storage/topology.hpp"

namespace strew {

/// Brings `map.index` and the groups' k up to date with the drives, the groups and the policies in use.
void plan_index(cluster_map& map);

/// For a map of the first release, whose index may be on any group, at that group's own k.
void adopt_first_index(cluster_map& map, uint64_t stamp);

/// A policy counts from just before the first write under it. Until then it changes nothing.
inline bool in_use(const policy_entry& entry) {
  return !entry.indexed_on.empty();
}
void begin_using(cluster_map& map, policy_id id);

/// How many of the group's drives the weakest index segment on it can spare.
unsigned index_spare(const group& holder);

/// Whether some index on the group may still survive fewer nodes or zones than the data does.
bool index_is_exposed(const cluster_map& map, const topology& layout, const group& holder);

}  // namespace strew
