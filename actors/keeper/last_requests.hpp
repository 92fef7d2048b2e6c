#pragma once

#include "actors/framework/service.hpp"

namespace strew {

/// Waits until other nodes have stopped asking this node's units and catalogs, and have had their answers; but for no
/// more than three seconds.
task<> await_last_requests(service& self);

}  // namespace strew
