#pragma once

// Whole-bucket steps for tests on a simulated cluster. Each runs the simulation until it is done.

#include "messages/bucket.hpp"
#include "messages/history.hpp"
#include "messages/monitor.hpp"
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

/// The keys of the bucket's present objects.
result<std::set<std::string>> keys_of(sim_cluster& cluster, unsigned node, bucket_id bucket);

/// All that the store says is lost of the bucket.
result<std::vector<lost_object>> losses_of(sim_cluster& cluster, bucket_id bucket);

result<bucket_head> head_of(sim_cluster& cluster, bucket_id bucket);

struct placed_node {
  piece where;
  unsigned level = 0;
  std::vector<std::string> keys{};  ///< Of a leaf: its tree keys.
};

/// The nodes of the bucket's present tree, each before its children.
result<std::vector<placed_node>> tree_of(sim_cluster& cluster, bucket_id bucket);

/// Removes every slice of the blob, and yields what would put them back.
std::vector<std::pair<std::string, put_slice>> destroy_blob(sim_cluster& cluster, const blob_name& name);

/// Restarts every node, so that none remembers what the drives have lost.
result<> restart_all(sim_cluster& cluster);

/// Of the slices on all drives of running nodes.
uint64_t stored_bytes(sim_cluster& cluster);
unsigned owner_of(sim_cluster& cluster, bucket_id bucket);

}  // namespace strew::test
