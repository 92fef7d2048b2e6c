#pragma once

// Reading and writing the records that hold the registry's pages. See storage/registry.hpp.

#include "actors/framework/service.hpp"
#include "storage/registry.hpp"

namespace strew {

/// A page never changes and its checksum is known, so any slices that decode will do, and it takes no quorum.
task<layer_ptr> read_page(service& self, page_ref where);

/// Writes a page under a new lineage: on those members, or else on the best that take writes now.
task<page_ref> write_page(service& self, const cluster_map& map, layer_ptr page, std::optional<record_ref> members);

/// Moves the recent entries of a map that is about to be committed into a run of pages. `stored` are the pages that it
/// names, and is kept so. On failure neither is changed.
task<> store_recent(service& self, cluster_map& map, std::vector<layer_ptr>& stored);

}  // namespace strew
