#pragma once

#include "actors/framework/service.hpp"

namespace strew {

/// The actor through which a node's gateway and embedding programs reach storage. It codes, places, reads and decodes
/// bytes itself, and passes the rest to catalogs. Its requests are in messages/client.capnp, history.capnp and
/// upkeep.capnp. Handles belong to one client, and their requests are not safe to repeat: use the node's own.
/// A node has several, so that coding and copying use several cores.
std::unique_ptr<service> make_client(node_context& node, unsigned number, bool holds);

}  // namespace strew
