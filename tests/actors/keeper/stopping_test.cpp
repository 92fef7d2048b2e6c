#include "actors/framework/board.hpp"
#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct serving_cluster : sim_cluster {
  explicit serving_cluster(uint64_t seed) : sim_cluster({.seed = seed}) {
    REQUIRE(until_serving());
    bucket = must(run(make_bucket(0, "kept")));
    must(run(put(0, bucket, "first", random_bytes(100, 1))));
    while (context(0).board().live()->responsible_for(raw(bucket)) != id(owner)) ++owner;
    other = (owner + 1) % 3;
    third = (owner + 2) % 3;
  }

  void stop_gently(unsigned node) {
    must(call<role::keeper>(node, prepare_to_stop{false}));
    must(call<role::keeper>(node, prepare_to_stop{true}));
    stop(node);
  }

  /// How long a write and a read through the node take, of which both or neither must succeed.
  duration longest_request(unsigned node, bool succeeds) {
    const instant began = world.now();
    const auto written = run(put(node, bucket, "next", random_bytes(100'000, 2)));
    const instant between = world.now();
    const auto read = run(get(node, bucket, "first"));
    CHECK((succeeds ? written.ok() : written.is(errc::unavailable)));
    CHECK((succeeds ? read.ok() : read.is(errc::unavailable)));
    return std::max(between - began, world.now() - between);
  }

  bucket_id bucket{};
  unsigned owner = 0;
  unsigned other = 0;
  unsigned third = 0;
};

TEST_CASE("nobody waits for a node that has handed its buckets over to be found dead") {
  serving_cluster cluster(GENERATE(1U, 2U, 3U));
  cluster.stop_gently(cluster.owner);
  CHECK(cluster.longest_request(cluster.other, true) < 200ms);
}

TEST_CASE("what is written while a node stops or starts can be read while the next one is away") {
  serving_cluster cluster(GENERATE(1U, 2U));
  must(cluster.run(cluster.put(2, cluster.bucket, "warm", random_bytes(100'000, 3))));
  std::vector<std::string> keys;
  const auto write = [&] {
    keys.push_back(std::to_string(keys.size()));
    return cluster.put(2, cluster.bucket, keys.back(), random_bytes(100'000, 3));
  };
  auto map = cluster.context(2).board().map()->map;
  map.repair_paused = true;
  must(cluster.call<role::keeper>(2, replace_map{map}));

  cluster.slow_drive("a/1", 150ms);
  const auto under_way = cluster.start(write());
  cluster.run_for(10ms);
  cluster.stop_gently(0);
  REQUIRE(cluster.run_until([&] { return under_way->has_value(); }));
  REQUIRE(under_way->value().ok());

  cluster.slow_drive("a/1", 600ms);
  cluster.restart(0);
  while (!cluster.context(0).board().obstacle().empty()) {
    must(cluster.run(write()));
    cluster.run_for(50ms);
  }
  cluster.slow_drive("a/1", 0ms);
  cluster.stop_gently(1);
  for (const auto& key : keys) CHECK(cluster.run(cluster.get(2, cluster.bucket, key)).ok());
}

TEST_CASE("without a quorum, requests are refused within a second") {
  serving_cluster cluster(GENERATE(1U, 2U, 3U));
  const unsigned left = GENERATE(0U, 1U, 2U);
  cluster.run_for(GENERATE(0ms, 400ms));
  cluster.stop_gently((left + 1) % 3);
  cluster.stop_gently((left + 2) % 3);
  for (int round = 0; round < 8; ++round) CHECK(cluster.longest_request(left, false) < 1s);
}

TEST_CASE("requests outlast the death of their bucket's owner, and a quorum that is gone for a moment") {
  serving_cluster cluster(GENERATE(1U, 2U, 3U));
  cluster.crash(cluster.owner);
  cluster.longest_request(cluster.other, true);

  cluster.stop_gently(cluster.third);
  const auto waiting = cluster.start(cluster.put(cluster.other, cluster.bucket, "patient", random_bytes(100, 4)));
  cluster.run_for(300ms);
  CHECK_FALSE(cluster.context(cluster.other).board().obstacle().empty());
  cluster.restart(cluster.third);
  REQUIRE(cluster.run_until([&] { return waiting->has_value(); }));
  CHECK(waiting->value().ok());
}

}  // namespace
}  // namespace strew::test
