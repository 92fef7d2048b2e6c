#pragma once

// What repair asks about a bucket's contents. The reclaimer answers, since it knows how to walk them.

#include "actors/reclaimer/pass.hpp"
#include "messages/upkeep.hpp"

namespace strew {

task<find_references::reply> references_to(service& self, node_cache& cache, find_references request);

}  // namespace strew
