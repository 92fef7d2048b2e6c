#pragma once

#include "actors/framework/service.hpp"

namespace strew {

class file_system;

/// The actor for one drive path, at `node.local<role::unit>(instance)`. It serves messages/unit.capnp, and follows
/// whatever drive is at the path. `disks` must outlive it.
std::unique_ptr<service> make_unit(node_context& node, uint64_t instance, std::string path, file_system& disks);

}  // namespace strew
