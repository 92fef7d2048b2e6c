#pragma once

#include "actors/framework/settings.hpp"
#include "actors/keeper/map_copy.hpp"

namespace strew {

/// Forms a cluster if this node is the first listed, every listed node is up, and every drive is blank. Otherwise it
/// fails, saying what it waits for.
///
/// The first map is committed before any drive joins, and no drive takes data before it joins. So an attempt that is
/// cut short can be made again, and a store with data is never taken for a blank one.
task<> form_cluster(service& self, const node_settings& settings, roster& peers, map_copy& map);

}  // namespace strew
