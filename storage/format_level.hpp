#pragma once

// The one gate behind which formats change. A cluster stores and sends what its level allows, and no more, so nodes of
// neighbouring releases work together at the lower one's level.

#include "messages/error.hpp"
#include "messages/map.hpp"
#include "messages/release.hpp"

namespace strew {

/// Nodes of the first release are turned away by the link, so there is no waiting for them: the store moves to this
/// level as soon as a quorum has left that release. Until then it takes no changes.
constexpr uint8_t lowest_working_level = 2;

/// The highest level that every node in the map can work at. It is never below the map's own.
uint8_t agreed_level(const cluster_map& map);

/// Raises the map to that level, and brings all that follows from its layout up to date. It comes before every commit
/// of the map, so a change of level is one atomic step. `stamp` is above every stamp that has been used.
void settle_map(cluster_map& map, uint64_t stamp);

/// With the level for a version, so that a release which cannot work at it refuses the store.
buffer encode_map(const cluster_map& map);
result<cluster_map> decode_map(const buffer& bytes);

}  // namespace strew
