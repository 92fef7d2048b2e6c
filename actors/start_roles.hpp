#pragma once

#include "actors/framework/node_context.hpp"
#include "actors/framework/settings.hpp"

namespace strew {

class file_system;

/// Starts all of a node's actors but the gateway and the network, and attaches them to its router: a unit for each of
/// its drive paths, and the rest. Closing the router stops them. `disks` must outlive them.
void start_roles(node_context& node, const node_settings& settings, file_system& disks);

}  // namespace strew
