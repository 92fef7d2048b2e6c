#pragma once

#include "actors/framework/service.hpp"

namespace strew {

/// The actor at `node.local<role::maintenance>()`. It carries out the tasks that a monitor hands it, and scrubs its
/// node's drives. It keeps no state that matters: every task is safe to cut short, to repeat, and to run twice at once.
std::unique_ptr<service> make_maintenance(node_context& node);

}  // namespace strew
