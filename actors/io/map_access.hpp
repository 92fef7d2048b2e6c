#pragma once

#include "actors/runtime/board.hpp"
#include "actors/runtime/service.hpp"

namespace strew {

using map_ptr = std::shared_ptr<const known_map>;

/// The cluster map, checked against a quorum after this call began.
task<map_ptr> verified_map(service& self);

/// The cluster map as it was at most a few seconds ago. Usually it needs no message.
task<map_ptr> recent_map(service& self);

/// Applies `edit` to the current map and commits the result, starting over if another change comes first.
/// So `edit` may run several times, even on a map that already has its change. Its error ends the attempt.
task<> change_map(service& self, std::function<result<>(cluster_map&)> edit);

}  // namespace strew
