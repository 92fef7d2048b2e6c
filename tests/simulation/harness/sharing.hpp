#pragma once

// Forking, copying and restoring on a simulated cluster, as a gateway does.

#include "tests/simulation/harness/buckets.hpp"

namespace strew::test {

/// `words` name a snapshot or a version; empty is the present.
task<bucket_id> fork_of(sim_cluster& cluster, unsigned node, bucket_id source, std::string name,
                        std::string words = "");

/// The second half of a copy that shares its bytes. It closes the source.
task<> commit_copy(sim_cluster& cluster, unsigned node, open_object::reply source, bucket_id into, std::string key,
                   std::string by = "");
task<> shared_copy(sim_cluster& cluster, unsigned node, bucket_id from, std::string source_key, bucket_id into,
                   std::string key, std::string by = "");

/// All pages.
task<std::vector<restore_item>> restore_all(sim_cluster& cluster, unsigned node, restore_objects request);

}  // namespace strew::test
