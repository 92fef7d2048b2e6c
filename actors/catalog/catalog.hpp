#pragma once

#include "actors/framework/service.hpp"
#include "actors/framework/settings.hpp"

namespace strew {

class node_cache;

/// The actor for one bucket on one node. It answers reads on any node; asked for a change, it takes the bucket over.
/// It stops by itself when idle. Its requests are in messages/catalog.capnp.
std::unique_ptr<service> make_catalog(node_context& node, bucket_id bucket, std::shared_ptr<node_cache> cache,
                                      bool holds, const index_sizes& sizes);

}  // namespace strew
