#include "tests/simulation/harness/buckets.hpp"

#include <algorithm>

#include "actors/runtime/board.hpp"
#include "codec/erasure.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/points.hpp"

namespace strew::test {
namespace {

unsigned first_running(sim_cluster& cluster) {
  unsigned node = 0;
  while (!cluster.running(node)) ++node;
  return node;
}

}  // namespace

result<bucket_contents> contents_of(sim_cluster& cluster, unsigned node, bucket_id bucket,
                                    const std::string& snapshot) {
  bucket_contents contents;
  for (list_bucket request{{bucket, snapshot}, {.limit = 100}};;) {
    TRY(const auto page, cluster.call(node, role::client, request));
    for (const auto& entry : page.listing.entries) {
      TRY(contents[entry.key], cluster.run(cluster.get(node, bucket, entry.key, snapshot)));
    }
    if (!page.listing.truncated) return contents;
    request.query.after_key = page.listing.next_key;
  }
}

result<> edit_bucket(sim_cluster& cluster, bucket_id bucket, const std::function<void(bucket_entry&)>& edit) {
  TRY(const auto known, cluster.call(first_running(cluster), role::client, get_map()));
  const auto entry = std::ranges::find(known.map.buckets, bucket, &bucket_entry::id);
  if (entry == known.map.buckets.end()) return fail(errc::no_such_bucket, "no such bucket");
  update_bucket request{*entry, *entry};
  edit(request.after);
  TRY_OK(cluster.call(first_running(cluster), role::client, request));
  return done{};
}

result<> keep_history(sim_cluster& cluster, bucket_id bucket, uint64_t seconds) {
  return edit_bucket(cluster, bucket, [&](bucket_entry& entry) {
    entry.history_is_set = true;
    entry.history_seconds = seconds;
  });
}

result<uint64_t> latest_version(sim_cluster& cluster, unsigned node, bucket_id bucket) {
  TRY(const auto now, cluster.call(node, role::client, diff_bucket{.bucket = bucket}));
  return now.to.version;
}

result<uint64_t> roll_back_to(sim_cluster& cluster, unsigned node, bucket_id bucket, const std::string& words) {
  TRY(const auto rolled, cluster.call(node, role::client, roll_back{.bucket = bucket, .to = point_from_words(words)}));
  return rolled.version;
}

void start_gc(sim_cluster& cluster) {
  for (unsigned node = 0; node < cluster.size(); ++node) {
    if (cluster.running(node)) (void)cluster.call(node, role::reclaimer, start_reclaim());
  }
}

result<> run_gc(sim_cluster& cluster) {
  start_gc(cluster);
  for (unsigned node = 0; node < cluster.size(); ++node) {
    for (bool running = cluster.running(node); running; cluster.run_for(20ms)) {
      TRY(const auto pass, cluster.call(node, role::reclaimer, describe_reclaim()));
      if (!pass.running && !pass.failures.empty()) return fail(errc::unavailable, pass.failures.front());
      running = pass.running;
    }
  }
  return done{};
}

uint64_t stored_bytes(sim_cluster& cluster) {
  uint64_t bytes = 0;
  for (unsigned node = 0; node < cluster.size(); ++node) {
    if (!cluster.running(node)) continue;
    for (const auto& path : cluster.settings.nodes[node].drives) {
      for (const auto& slice : cluster.slices_at(path)) bytes += slice_size(slice.segment_size, slice.key.k);
    }
  }
  return bytes;
}

unsigned owner_of(sim_cluster& cluster, bucket_id bucket) {
  const auto owner = cluster.context(first_running(cluster)).board().live()->responsible_for(raw(bucket));
  unsigned node = 0;
  while (cluster.id(node) != owner) ++node;
  return node;
}

}  // namespace strew::test
