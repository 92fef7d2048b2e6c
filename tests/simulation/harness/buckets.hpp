#pragma once

// Whole-bucket steps for tests on a simulated cluster. Each runs the simulation until it is done.

#include "messages/history.hpp"
#include "tests/simulation/harness/cluster.hpp"

namespace strew::test {

using bucket_contents = std::map<std::string, buffer>;

/// Lists the bucket and reads every object.
result<bucket_contents> contents_of(sim_cluster& cluster, unsigned node, bucket_id bucket,
                                    const std::string& snapshot = "");

result<> edit_bucket(sim_cluster& cluster, bucket_id bucket, const std::function<void(bucket_entry&)>& edit);
result<> keep_history(sim_cluster& cluster, bucket_id bucket, uint64_t seconds);

result<uint64_t> latest_version(sim_cluster& cluster, unsigned node, bucket_id bucket);
/// `words` name a snapshot or a version. Yields the new version.
result<uint64_t> roll_back_to(sim_cluster& cluster, unsigned node, bucket_id bucket, const std::string& words);

/// Starts a thorough pass on every running node, as `strew gc` does.
void start_gc(sim_cluster& cluster);
/// The same, and waits. Fails if any pass did.
result<> run_gc(sim_cluster& cluster);

/// Of the slices on all drives of running nodes.
uint64_t stored_bytes(sim_cluster& cluster);
unsigned owner_of(sim_cluster& cluster, bucket_id bucket);

}  // namespace strew::test
