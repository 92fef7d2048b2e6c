#pragma once

#include "actors/framework/service.hpp"
#include "actors/framework/settings.hpp"

namespace strew {

/// Starts the unit for one of the node's drive paths.
using unit_starter = std::function<void(uint64_t instance, const std::string& path)>;

/// The actor that starts a node's units, tracks who is up, forms the cluster or admits the node's drives to it, and
/// keeps the cluster map on the node's board. It answers the requests of messages/keeper.capnp.
std::unique_ptr<service> make_keeper(node_context& node, node_settings settings, unit_starter start_unit);

}  // namespace strew
