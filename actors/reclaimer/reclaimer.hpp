#pragma once

#include "actors/framework/service.hpp"

namespace strew {

/// The actor that gives back the space of what nothing needs any more, for the buckets whose catalogs this node is
/// responsible for. It answers the requests of messages/reclaim.capnp, and FindReferences and FindLosses.
std::unique_ptr<service> make_reclaimer(node_context& node);

}  // namespace strew
