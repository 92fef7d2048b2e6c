#include "tests/simulation/faults/ruin.hpp"

#include <fmt/ranges.h>

#include "actors/monitor/orders.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/topology.hpp"
#include "tests/simulation/faults/upkeep.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

result<std::set<std::string>> keys_doomed(sim_cluster& cluster, bucket_id bucket, const bucket_contents& contents,
                                          const std::set<drive_id>& lost) {
  std::set<std::string> doomed;
  for (const auto& [key, bytes] : contents) {
    TRY(const auto found, cluster.call<role::client>(0, inspect_object{{bucket}, key}));
    for (const auto& segment : found.segments) {
      const auto left =
          std::ranges::count_if(segment.slices, [&](const auto& one) { return !lost.contains(one.drive); });
      if (left < segment.k) doomed.insert(key);
    }
  }
  return doomed;
}

result<> check_survivors(sim_cluster& cluster, bucket_id bucket, const bucket_contents& contents,
                         const std::set<std::string>& gone) {
  for (const auto& [key, bytes] : contents) {
    const auto read = cluster.run(cluster.get(0, bucket, key));
    if (read ? *read == bytes : gone.contains(key)) continue;
    return fail(errc::unreadable,
                fmt::format("{} should have survived: {}", key, read ? "it differs" : read.error().message));
  }
  return done{};
}

result<> check_takes_writes(sim_cluster& cluster, bucket_id bucket, const std::string& key) {
  const auto bytes = random_bytes(20'000, 1);
  TRY_OK(cluster.run(cluster.put(0, bucket, key, bytes)));
  TRY_OK(run_gc(cluster));
  TRY(const auto read, cluster.run(cluster.get(0, bucket, key)));
  if (read != bytes) return fail(errc::corrupt, "a write after the loss reads back otherwise");
  TRY_OK(cluster.run(cluster.remove(0, bucket, key)));
  return done{};
}

/// Nothing counts as lost while a drive that may have it can come back.
result<> give_up_absent_drives(sim_cluster& cluster) {
  const auto known = cluster.context(0).board().map();
  for (const drive_entry& drive : known->map.drives) {
    if (drive.state != drive_state::abandoned || gone_for_good(drive)) continue;
    const auto ordered = cluster.start_on<drive_id>(
        0, [name = to_string(drive.id)](service& self) { return order_abandon(self, name); });
    if (!cluster.run_until([&] { return ordered->has_value(); })) return fail(errc::timeout, "abandoning never ends");
    TRY_OK(**ordered);
  }
  return done{};
}

}  // namespace

result<> lose_too_many_drives(stage shared, const std::vector<bucket_id>& buckets) {
  auto& cluster = shared.cluster;
  const auto known = cluster.context(0).board().map();
  const policy_entry& standard = known->map.policies.front();
  if (standard.k == 1) return done{};  // copies cannot be coded any stronger
  auto paths = cluster.paths();
  while (paths.size() > standard.m + 1U)
    paths.erase(paths.begin() + static_cast<ptrdiff_t>(shared.below(paths.size())));
  std::set<drive_id> drives;
  for (const auto& path : paths) drives.insert(cluster.describe(path).drive);
  // What is still in a head is written out, and packs that would be packed anew are.
  TRY_OK(run_gc(cluster));
  TRY_OK(mend_store(shared));

  std::map<bucket_id, std::pair<bucket_contents, std::set<std::string>>> expected;
  for (const bucket_id bucket : buckets) {
    auto& [contents, doomed] = expected[bucket];
    TRY(contents, contents_of(cluster, 0, bucket));
    TRY(doomed, keys_doomed(cluster, bucket, contents, drives));
  }
  shared.note("damage: one drive too many");
  for (unsigned node = 0; node < cluster.size(); ++node) cluster.stop(node);
  for (const auto& path : paths) {
    for (const auto& name : cluster.disk(path).names()) {
      if (name.starts_with("extent")) cluster.disk(path).erase(name);
    }
  }
  TRY_OK(restart_all(cluster));

  for (const auto& [bucket, before] : expected) {
    const auto& [contents, doomed] = before;
    TRY(const auto keys, keys_of(cluster, 0, bucket));
    if (keys.size() != contents.size()) return fail(errc::unreadable, "a bucket lists fewer keys after the loss");
    TRY(const auto lost, losses_of(cluster, bucket));
    std::set<std::string> named;
    for (const auto& one : lost) {
      if (one.live && one.detail != "a part of an open upload") named.insert(one.key);
    }
    // An object of a lost pack may lie within a slice that is left, and be packed anew from that.
    if (!std::ranges::includes(doomed, named)) {
      return fail(errc::corrupt, fmt::format("{} are lost, and {} named", doomed, named));
    }
    TRY_OK(check_survivors(cluster, bucket, contents, named));
    TRY_OK(check_takes_writes(cluster, bucket, "after"));
    shared.counts["damage: objects lost, and named"] += named.size();
  }
  return done{};
}

result<> lose_a_tree_node(stage shared, bucket_id bucket) {
  auto& cluster = shared.cluster;
  TRY_OK(give_up_absent_drives(cluster));
  TRY_OK(keep_history(cluster, bucket, 0));
  TRY_OK(run_gc(cluster));
  TRY_OK(run_gc(cluster));
  TRY(const auto contents, contents_of(cluster, 0, bucket));
  TRY(auto leaves, tree_of(cluster, bucket));
  std::erase_if(leaves, [](const placed_node& one) { return one.level > 0 || !one.keys.front().starts_with('o'); });
  if (leaves.empty()) return done{};
  const auto victim = shared.any_of(leaves);
  std::set<std::string> gone;
  for (const auto& key : victim.keys) gone.insert(user_key_of(key));
  shared.note("damage: a leaf lost");
  destroy_blob(cluster, victim.where.blob.name);
  TRY_OK(restart_all(cluster));

  TRY(auto lost, losses_of(cluster, bucket));
  std::erase_if(lost, [](const lost_object& one) { return !one.live; });  // snapshots may share the leaf
  if (lost.size() != 1 || lost.front().detail.empty()) return fail(errc::corrupt, "the lost leaf is not named");
  const auto check_the_rest = [&]() -> result<> {
    TRY(const auto keys, keys_of(cluster, 0, bucket));
    for (const auto& [key, bytes] : contents) {
      if (!keys.contains(key) && !gone.contains(key)) return fail(errc::corrupt, key + " is no longer listed");
    }
    return check_survivors(cluster, bucket, contents, gone);
  };
  TRY_OK(check_takes_writes(cluster, bucket, user_key_of(victim.keys.front())));
  TRY_OK(check_the_rest());
  TRY(const auto forgotten, cluster.call<role::client>(0, forget_losses{bucket}));
  if (forgotten.parts != 1) return fail(errc::corrupt, "the lost leaf is not forgotten");
  TRY_OK(run_gc(cluster));
  return check_the_rest();
}

}  // namespace strew::test
