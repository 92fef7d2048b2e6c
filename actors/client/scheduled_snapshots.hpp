#pragma once

#include "actors/framework/service.hpp"

namespace strew {

/// Takes the snapshots that are due, of the buckets that this node is responsible for. It never ends.
task<> take_scheduled_snapshots(service& self);

}  // namespace strew
