#pragma once

// What a client's reads and writes have in common.

#include "actors/framework/service.hpp"
#include "storage/blob_store.hpp"

namespace strew {

/// Never zero, and `node_context::client` leads from it to this client.
inline uint64_t new_handle_of(service& client) {
  return ((1 + (client.random().next() >> 8U)) * client.node().clients()) + client.self().instance;
}

/// What all clients' gates may share of `bytes`, since each lets one segment through whatever the others hold.
inline uint64_t shared_part_of(uint64_t bytes, const node_context& node) {
  return bytes - std::min<uint64_t>(bytes / 2, (node.clients() - 1) * uint64_t{max_segment_bytes});
}

}  // namespace strew
