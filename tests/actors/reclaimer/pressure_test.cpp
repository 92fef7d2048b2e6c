#include "actors/monitor/orders.hpp"
#include "messages/monitor.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// Buckets with the default history period, which each hold one deleted object in it.
struct store_with_history {
  explicit store_with_history(unsigned nodes) : cluster({.nodes = nodes, .grace = 5s}) {
    REQUIRE(cluster.until_serving());
    for (const auto* name : {"quiet", "still", "calm", "busy"}) {
      const auto bucket = must(cluster.run(cluster.make_bucket(0, name)));
      must(cluster.run(cluster.put(0, bucket, "old", random_bytes(100'000, 1))));
      buckets[name] = {bucket, must(latest_version(cluster, 0, bucket))};
      must(cluster.run(cluster.remove(0, bucket, "old")));
    }
    cluster.run_for(5s);
  }

  void fill(const std::string& path, uint64_t percent) {
    cluster.disk(path).inject.foreign_bytes = fake_disk::default_capacity / 100 * percent;
  }

  bool has_history(const std::string& name) {
    return must(head_of(cluster, buckets[name].first)).oldest.version <= buckets[name].second;
  }

  void overwrite(const std::string& name, size_t bytes) {
    must(cluster.run(cluster.put(0, buckets[name].first, "new", random_bytes(bytes, 2))));
  }

  sim_cluster cluster;
  std::map<std::string, std::pair<bucket_id, uint64_t>> buckets;
};

TEST_CASE("drives that a rebuild has crowded cost no history, but for as much as is written from then on") {
  store_with_history store(4);
  store.cluster.stop(3);
  store.cluster.run_for(10s);
  store.fill("a/0", GENERATE(86, 88));  // crowded, and full
  store.cluster.run_for(60s);
  for (const auto& [name, bucket] : store.buckets) CHECK(store.has_history(name));

  store.fill("a/0", 86);
  store.cluster.run_for(2s);
  store.overwrite("busy", 200'000);
  CHECK(store.cluster.poll_until([&] { return !store.has_history("busy"); }));
  store.cluster.run_for(30s);
  CHECK(store.has_history("quiet"));
}

TEST_CASE("drives that a finished drain has crowded cost no history") {
  store_with_history store(4);
  auto& cluster = store.cluster;
  const auto drive = to_string(cluster.describe("d/1").drive);
  cluster.start_on<drive_id>(0, [&](service& self) { return order_drain(self, drive); });
  REQUIRE(cluster.poll_until([&] {
    const auto found = must(cluster.call<role::monitor>(0, get_status{}));
    return found.status.outlook == repair_outlook::settled &&
           cluster.describe("d/1").condition == drive_condition::closed;
  }));
  store.fill("a/0", 86);
  cluster.run_for(60s);
  for (const auto& [name, bucket] : store.buckets) CHECK(store.has_history(name));
}

TEST_CASE("a write that a rebuild has left no room for costs no more history than its size") {
  store_with_history store(4);
  store.overwrite("busy", 200'000);
  store.cluster.stop(3);
  store.cluster.run_for(30s);
  for (const auto* path : {"a/0", "a/1", "b/0", "b/1", "c/0", "c/1"}) store.fill(path, 88);
  store.cluster.run_for(2s);
  CHECK(
      store.cluster.run(store.cluster.put(0, store.buckets["busy"].first, "tiny", random_bytes(1, 1))).is(errc::full));
  store.cluster.run_for(30s);
  for (const auto& [name, bucket] : store.buckets) CHECK(store.has_history(name));
}

TEST_CASE("delete markers stop before they have used the room that real deletes need") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6, .drive_bytes = uint64_t{8} << 20U});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "versioned")));
  must(keep_history(cluster, bucket, 0));
  must(edit_bucket(cluster, bucket, [](bucket_entry& entry) { entry.versioning = versioning::enabled; }));
  for (const auto& [path, disk] : cluster.disks.disks())
    disk->inject.foreign_bytes = (disk->capacity_bytes() / 8 * 7) - disk->used_bytes();
  std::vector<apply_change> undoings;
  for (uint64_t at = 0; true; ++at) {
    apply_change removal{{bucket}, {.kind = change_kind::remove, .key = hex_id(mix(at)) + std::string(1000, 'k')}};
    const auto marked = cluster.call<role::client>(0, removal);
    if (!marked) {
      CHECK_THAT(marked.error().message, Catch::Contains("delete marker"));
      break;
    }
    removal.change.version = marked->outcome.version;
    undoings.push_back(std::move(removal));
  }
  CHECK(undoings.size() > 10);
  for (const auto& removal : undoings) must(cluster.call<role::client>(0, removal));
}

TEST_CASE("history gives way to the repair of what has no tolerance left") {
  store_with_history store(4);
  store.cluster.stop(3);
  for (const auto* path : {"a/0", "a/1", "b/0", "b/1", "c/0", "c/1"}) store.fill(path, 88);
  CHECK(store.cluster.poll_until([&] { return !store.has_history("quiet"); }));
}

TEST_CASE("the bucket whose writes crowd the drives loses its history first, whichever node has it") {
  store_with_history store(3);
  for (int at = 0; at < 5; ++at) store.overwrite("busy", 300'000);
  store.cluster.run_for(3s);
  store.fill("a/0", 86);
  for (int at = 0; at < 30; ++at) {
    store.overwrite("busy", 300'000);
    store.cluster.run_for(1s);
  }
  CHECK_FALSE(store.has_history("busy"));
  for (const auto* name : {"quiet", "still", "calm"}) CHECK(store.has_history(name));
  CHECK(store.cluster.poll_until([&] { return !store.has_history("quiet"); }));
}

}  // namespace
}  // namespace strew::test
