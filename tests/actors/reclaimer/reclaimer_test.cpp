#include "actors/framework/waiting.hpp"
#include "actors/monitor/orders.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/reclaim_rules.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct bucket_without_history {
  explicit bucket_without_history(cluster_shape shape = {}) : cluster(std::move(shape)) {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
    must(keep_history(cluster, bucket, 0));
    cluster.run_for(1s);  // until each node has heard that the others serve
    owner = owner_of(cluster, bucket);
    other = (owner + 1) % cluster.size();
  }

  void put(const std::string& key, const buffer& body) { must(cluster.run(cluster.put(other, bucket, key, body))); }
  void remove(const std::string& key) { must(cluster.run(cluster.remove(other, bucket, key))); }

  uint64_t begin_slow_upload() {
    const auto begun = must(cluster.call<role::client>(other, begin_write{bucket}));
    must(cluster.call<role::client>(other, write_bytes{begun.handle, 0, bytes}));
    return begun.handle;
  }

  result<apply_change::reply> finish_upload(uint64_t handle) {
    return cluster.call<role::client>(
        other, apply_change{{bucket}, {.key = "slow", .object = {.size = bytes.size()}}, handle});
  }

  sim_cluster cluster;
  bucket_id bucket{};
  unsigned owner = 0;
  unsigned other = 0;
  buffer bytes = random_bytes(200'000, 1);
};

TEST_CASE_METHOD(bucket_without_history, "reclaiming spares a slow upload") {
  const uint64_t handle = begin_slow_upload();
  must(run_gc(cluster));
  must(finish_upload(handle));
  must(run_gc(cluster));
  CHECK(must(cluster.run(cluster.get(owner, bucket, "slow"))) == bytes);
}

TEST_CASE_METHOD(bucket_without_history, "an upload that reclaiming could not know of is refused, never acknowledged") {
  const uint64_t handle = begin_slow_upload();
  cluster.partition({other});
  cluster.run_for(3s);
  must(cluster.call<role::reclaimer>(owner, start_reclaim()));
  cluster.run_for(3s);
  cluster.network.heal();
  REQUIRE(cluster.until_serving());
  CHECK(finish_upload(handle).is(errc::expired));
  CHECK(cluster.run(cluster.get(owner, bucket, "slow")).is(errc::no_such_key));
}

TEST_CASE_METHOD(bucket_without_history,
                 "a slow download outlasts the object's deletion, and then its space comes back") {
  put("key", bytes);
  const auto opened =
      must(cluster.call<role::client>(other, open_object{.bucket = {bucket}, .key = "key", .with_body = true}));
  remove("key");
  must(run_gc(cluster));
  CHECK(buffer::join(must(cluster.call<role::client>(other, read_bytes{opened.handle, 0, 200'000})).chunks) == bytes);
  must(cluster.call<role::client>(other, close_handle{opened.handle}));
  CHECK(cluster.poll_until([&] { return stored_bytes(cluster) < 5000; }));
}

TEST_CASE_METHOD(bucket_without_history, "reclaiming spares what any of a node's clients is reading or writing") {
  const uint64_t client = GENERATE(0, 1);
  put("key", bytes);
  const open_object wanted{.bucket = {bucket}, .key = "key", .with_body = true};
  const uint64_t reading = must(cluster.call<role::client>(other, wanted, client)).handle;
  const uint64_t writing = must(cluster.call<role::client>(other, begin_write{bucket}, client)).handle;
  CHECK(cluster.context(other).client(reading).instance == client);
  CHECK(cluster.context(other).client(writing).instance == client);
  must(cluster.call<role::client>(other, write_bytes{writing, 0, bytes}, client));
  remove("key");
  must(run_gc(cluster));
  CHECK(buffer::join(must(cluster.call<role::client>(other, read_bytes{reading, 0, 200'000}, client)).chunks) == bytes);
  const apply_change end{{bucket}, {.key = "slow", .object = {.size = bytes.size()}}, writing};
  must(cluster.call<role::client>(other, end, client));
  CHECK(must(cluster.run(cluster.get(owner, bucket, "slow"))) == bytes);
}

TEST_CASE_METHOD(bucket_without_history, "an upload that died while its node's clock ran ahead is reclaimed") {
  cluster.process(other).clock_error = to_micros(48h);
  begin_slow_upload();
  for (unsigned node = 0; node < cluster.size(); ++node) cluster.crash(node);
  cluster.process(other).clock_error = 0;
  for (unsigned node = 0; node < cluster.size(); ++node) cluster.restart(node);
  REQUIRE(cluster.until_serving());
  REQUIRE(stored_bytes(cluster) > bytes.size());
  must(run_gc(cluster));
  must(run_gc(cluster));
  CHECK(stored_bytes(cluster) < 5000);
}

TEST_CASE_METHOD(bucket_without_history, "an upload that is given up, or whose node dies, is reclaimed unasked") {
  const uint64_t handle = begin_slow_upload();
  if (GENERATE(false, true)) {
    must(cluster.call<role::client>(other, close_handle{handle}));
  } else {
    cluster.cut_power(other);
    cluster.restart(other);
    REQUIRE(cluster.until_serving());
  }
  REQUIRE(stored_bytes(cluster) >= 300'000);
  CHECK(cluster.poll_until([&] { return stored_bytes(cluster) == 0; }, 6min, 20s));
}

TEST_CASE("reclaiming at any moment of a rollback or a change of owner frees nothing reachable") {
  const auto lead = std::chrono::microseconds(GENERATE(0, 1500, 3000, 6000, 12'000));
  const bool owner_dies = GENERATE(false, true);
  bucket_without_history given;
  auto& cluster = given.cluster;
  must(keep_history(cluster, given.bucket, 5));
  given.put("large", given.bytes);
  given.put("small", given.bytes.part(0, 100));
  const auto before = must(contents_of(cluster, 0, given.bucket));
  const uint64_t version = must(latest_version(cluster, 0, given.bucket));
  given.remove("large");
  // The version is about to expire, so either may win.
  cluster.run_for(5s - 6ms);
  start_gc(cluster);
  cluster.run_for(lead);
  if (owner_dies) cluster.crash(given.owner);
  const auto rolled = roll_back_to(cluster, given.other, given.bucket, std::to_string(version));
  REQUIRE((rolled.ok() || rolled.is(errc::expired)));
  cluster.restart(given.owner);
  REQUIRE(cluster.until_serving());
  cluster.run_for(6s);
  must(run_gc(cluster));
  auto expected = before;
  if (!rolled) expected.erase("large");
  CHECK(must(contents_of(cluster, 0, given.bucket)) == expected);
}

TEST_CASE_METHOD(bucket_without_history, "what a node kept while it was away is swept, and brings nothing back") {
  put("gone", bytes);
  put("kept", bytes);
  const unsigned away = (owner + 2) % 3;
  cluster.stop(away);
  remove("gone");
  cluster.run_for(2s);
  must(run_gc(cluster));
  put("repaired", bytes);
  cluster.restart(away);
  REQUIRE(cluster.until_serving());
  // Repair is catching the node up meanwhile.
  CHECK(cluster.poll_until([&] { return run_gc(cluster).ok() && stored_bytes(cluster) < 610'000; }));
  CHECK(must(contents_of(cluster, away, bucket)) == bucket_contents{{"kept", bytes}, {"repaired", bytes}});
}

TEST_CASE_METHOD(bucket_without_history, "small objects are packed anew when most of their pack is deleted") {
  bucket_contents kept;
  for (int at = 0; at < 120; ++at) put(std::to_string(at), kept[std::to_string(at)] = random_bytes(8000, at));
  for (int at = 0; at < 120; ++at) {
    if (at % 3 == 0) continue;
    remove(std::to_string(at));
    kept.erase(std::to_string(at));
  }
  must(run_gc(cluster));
  CHECK(static_cast<double>(stored_bytes(cluster)) < 1.1 * 1.5 * 40 * 8000);
  CHECK(must(contents_of(cluster, 0, bucket)) == kept);
}

TEST_CASE_METHOD(bucket_without_history, "bodies that share a segment keep their bytes when they are moved out of it") {
  constexpr size_t count = 16;
  const auto put_all = [&](service& self) -> task<> {
    const auto client = self.node().local<role::client>();
    const auto put_one = [&](size_t at) -> task<> {
      const begin_write begin{bucket};
      CO_TRY(const auto begun, co_await self.ask(client, begin, 10s));
      const write_bytes whole{begun.handle, 0, random_bytes(50'000, at), true};
      CO_OK(co_await self.ask(client, whole, 10s));
      const apply_change commit{{bucket}, {.key = std::to_string(at), .object = {.size = 50'000}}, begun.handle};
      CO_OK(co_await self.ask(client, commit, 10s));
      co_return done{};
    };
    co_return co_await for_each_index(count, count, put_one);
  };
  const auto all_put = cluster.start_on<done>(other, put_all);
  cluster.run_for(2s);
  must(all_put->value());
  bucket_contents kept;
  for (size_t at = 0; at < count; at += 2) {
    kept[std::to_string(at)] = random_bytes(50'000, at);
    remove(std::to_string(at + 1));
  }
  must(run_gc(cluster));
  CHECK(static_cast<double>(stored_bytes(cluster)) < 1.1 * 1.5 * 8 * 50'000);
  CHECK(must(contents_of(cluster, 0, bucket)) == kept);
}

TEST_CASE_METHOD(bucket_without_history, "a slow upload holds back nothing but itself") {
  const uint64_t handle = begin_slow_upload();
  for (int at = 0; at < 10; ++at) put("key", bytes);
  remove("key");
  CHECK(cluster.poll_until([&] { return stored_bytes(cluster) < 320'000; }, 60s));
  must(finish_upload(handle));
  CHECK(must(cluster.run(cluster.get(owner, bucket, "slow"))) == bytes);
}

TEST_CASE_METHOD(bucket_without_history, "more slow uploads than a pass can name are all spared, and only delay it") {
  std::vector<uint64_t> handles;
  bytes = bytes.part(0, 100);
  while (handles.size() < max_open_writes + 2) handles.push_back(begin_slow_upload());
  put("key", random_bytes(2'000'000, 1));
  remove("key");
  cluster.run_for(20s);
  for (const uint64_t handle : handles) must(finish_upload(handle));
  CHECK(cluster.poll_until([&] { return stored_bytes(cluster) < 300'000; }, 60s));
  CHECK(must(cluster.run(cluster.get(owner, bucket, "slow"))) == bytes);
}

TEST_CASE_METHOD(bucket_without_history, "a deleted bucket's space comes back once its history period is over") {
  must(keep_history(cluster, bucket, GENERATE(0, 20)));
  put("key", bytes);
  remove("key");
  must(cluster.call<role::client>(0, delete_bucket{bucket}));
  CHECK(cluster.poll_until([&] { return must(cluster.call<role::client>(0, get_map())).names == registry_page(); }));
  CHECK(stored_bytes(cluster) == 0);
}

TEST_CASE("crowded drives cost default history its oldest part, and never a set period or a snapshot") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto bytes = random_bytes(100'000, 1);
  std::map<std::string, std::pair<bucket_id, uint64_t>> buckets;
  for (const auto* name : {"default", "set", "snapshot"}) {
    const auto bucket = must(cluster.run(cluster.make_bucket(0, name)));
    must(cluster.run(cluster.put(0, bucket, "key", bytes)));
    buckets[name] = {bucket, must(latest_version(cluster, 0, bucket))};
  }
  must(keep_history(cluster, buckets["set"].first, 24 * 3600));
  must(cluster.call<role::client>(0, create_snapshot{buckets["snapshot"].first, {}, "kept"}));
  for (const auto& [name, one] : buckets) must(cluster.run(cluster.remove(0, one.first, "key")));
  cluster.run_for(30s);
  const auto space = [&] { return must(cluster.call<role::reclaimer>(0, describe_reclaim{true})); };
  CHECK(space().history_bytes == 300'000);
  CHECK(space().warning.empty());

  cluster.disk("a/0").inject.foreign_bytes = fake_disk::default_capacity / 100 * 86;
  REQUIRE(cluster.poll_until([&] { return stored_bytes(cluster) < 320'000; }));
  cluster.run_for(30s);
  CHECK_THAT(space().warning, Catch::Contains("85%"));
  CHECK(
      roll_back_to(cluster, 0, buckets["default"].first, std::to_string(buckets["default"].second)).is(errc::expired));
  must(roll_back_to(cluster, 0, buckets["set"].first, std::to_string(buckets["set"].second)));
  CHECK(must(cluster.run(cluster.get(0, buckets["set"].first, "key"))) == bytes);
  CHECK(must(cluster.run(cluster.get(0, buckets["snapshot"].first, "key", "kept"))) == bytes);
}

TEST_CASE("a crowded drive that the store no longer uses costs no history") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 7});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "default")));
  must(cluster.run(cluster.put(0, bucket, "key", random_bytes(100'000, 1))));
  const uint64_t version = must(latest_version(cluster, 0, bucket));
  must(cluster.run(cluster.remove(0, bucket, "key")));
  const auto drive = to_string(cluster.describe("a/0").drive);
  const auto drained = cluster.start_on<drive_id>(0, [&](service& self) { return order_drain(self, drive); });
  cluster.run_for(30s);
  must(drained->value());
  cluster.disk("a/0").inject.foreign_bytes = fake_disk::default_capacity / 100 * 86;
  cluster.run_for(30s);
  must(roll_back_to(cluster, 0, bucket, std::to_string(version)));
}

}  // namespace
}  // namespace strew::test
