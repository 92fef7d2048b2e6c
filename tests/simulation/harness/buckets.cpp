#include "tests/simulation/harness/buckets.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "actors/store_access/segment_reader.hpp"
#include "codec/erasure.hpp"
#include "messages/catalog.hpp"
#include "messages/reclaim.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/points.hpp"
#include "storage/bucket/tree_node.hpp"

namespace strew::test {
namespace {

task<std::vector<placed_node>> read_tree(service& self, piece root) {
  segment_reader reader(self, false);
  std::vector<placed_node> nodes(1, {root});
  for (size_t at = 0; at < nodes.size(); ++at) {
    CO_TRY(const auto bytes, co_await reader.read_index(std::vector(1, nodes[at].where)));
    CO_TRY(const auto node, node_page::parse(bytes));
    nodes[at].level = node->level();
    for (size_t entry = 0; entry < node->size(); ++entry) {
      if (node->level() == 0) nodes[at].keys.emplace_back(node->key(entry));
      if (node->level() > 0) nodes.push_back({node->child(entry)->node});
    }
  }
  co_return nodes;
}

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
    TRY(const auto page, cluster.call<role::client>(node, request));
    for (const auto& entry : page.listing.entries) {
      TRY(contents[entry.key], cluster.run(cluster.get(node, bucket, entry.key, snapshot)));
    }
    if (!page.listing.truncated) return contents;
    request.query.after_key = page.listing.next_key;
  }
}

result<> edit_bucket(sim_cluster& cluster, bucket_id bucket, const std::function<void(bucket_entry&)>& edit) {
  TRY(const auto known, cluster.call<role::client>(first_running(cluster), get_map()));
  const auto entry = std::ranges::find(known.names.buckets, bucket, &bucket_entry::id);
  if (entry == known.names.buckets.end()) return fail(errc::no_such_bucket, "no such bucket");
  update_bucket request{*entry, *entry};
  edit(request.after);
  TRY_OK(cluster.call<role::client>(first_running(cluster), request));
  return done{};
}

result<> keep_history(sim_cluster& cluster, bucket_id bucket, uint64_t seconds) {
  return edit_bucket(cluster, bucket, [&](bucket_entry& entry) {
    entry.history_is_set = true;
    entry.history_seconds = seconds;
  });
}

result<uint64_t> latest_version(sim_cluster& cluster, unsigned node, bucket_id bucket) {
  TRY(const auto now, cluster.call<role::client>(node, diff_bucket{.bucket = bucket}));
  return now.to.version;
}

result<uint64_t> roll_back_to(sim_cluster& cluster, unsigned node, bucket_id bucket, const std::string& words) {
  TRY(const auto rolled, cluster.call<role::client>(node, roll_back{.bucket = bucket, .to = point_from_words(words)}));
  return rolled.version;
}

void start_gc(sim_cluster& cluster) {
  for (unsigned node = 0; node < cluster.size(); ++node) {
    if (cluster.running(node)) (void)cluster.call<role::reclaimer>(node, start_reclaim());
  }
}

result<> run_gc(sim_cluster& cluster) {
  start_gc(cluster);
  for (unsigned node = 0; node < cluster.size(); ++node) {
    for (bool running = cluster.running(node); running; cluster.run_for(20ms)) {
      TRY(const auto pass, cluster.call<role::reclaimer>(node, describe_reclaim()));
      if (!pass.running && !pass.failures.empty()) return fail(errc::unavailable, pass.failures.front());
      running = pass.running;
    }
  }
  return done{};
}

result<std::set<std::string>> keys_of(sim_cluster& cluster, unsigned node, bucket_id bucket) {
  std::set<std::string> keys;
  for (list_bucket request{{bucket}, {.limit = 100}};;) {
    TRY(const auto page, cluster.call<role::client>(node, request));
    for (const auto& entry : page.listing.entries) keys.insert(entry.key);
    if (!page.listing.truncated) return keys;
    request.query.after_key = page.listing.next_key;
  }
}

result<std::vector<lost_object>> losses_of(sim_cluster& cluster, bucket_id bucket) {
  std::vector<lost_object> lost;
  find_losses request{.bucket = bucket};
  do {
    TRY(const auto page, cluster.call<role::client>(first_running(cluster), request));
    lost.insert(lost.end(), page.lost.begin(), page.lost.end());
    request.from = page.next;
  } while (!request.from.empty());
  return lost;
}

result<bucket_head> head_of(sim_cluster& cluster, bucket_id bucket) {
  const unsigned owner = owner_of(cluster, bucket);
  TRY_OK(cluster.call<role::catalog>(owner, settle_head(), raw(bucket)));
  TRY(auto read, cluster.call<role::catalog>(owner, read_head(), raw(bucket)));
  return std::move(read.head);
}

result<std::vector<placed_node>> tree_of(sim_cluster& cluster, bucket_id bucket) {
  TRY(const auto head, head_of(cluster, bucket));
  if (!head.root.base.tree) return std::vector<placed_node>();
  const auto nodes = cluster.start_on<std::vector<placed_node>>(
      first_running(cluster), [root = *head.root.base.tree](service& self) { return read_tree(self, root); });
  if (!cluster.run_until([&] { return nodes->has_value(); })) return fail(errc::timeout, "the tree is not read");
  return **nodes;
}

std::vector<std::pair<std::string, put_slice>> destroy_blob(sim_cluster& cluster, const blob_name& name) {
  std::vector<std::pair<std::string, put_slice>> removed;
  for (const auto& path : cluster.paths()) {
    const auto drive = cluster.describe(path).drive;
    for (const auto& slice : cluster.slices_at(path)) {
      if (slice.key.segment.blob != name) continue;
      const auto read = cluster.call(path, get_slice{drive, slice.key, 0, UINT32_MAX});
      if (read) removed.push_back({path, {drive, slice, read->bytes}});
      cluster.drop_slice(path, slice.key);
    }
  }
  return removed;
}

result<> restart_all(sim_cluster& cluster) {
  for (unsigned node = 0; node < cluster.size(); ++node) cluster.stop(node);
  for (unsigned node = 0; node < cluster.size(); ++node) cluster.restart(node);
  if (!cluster.until_serving()) return fail(errc::unavailable, "the store does not start again");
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
