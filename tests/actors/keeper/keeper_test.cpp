#include <algorithm>

#include "actors/framework/board.hpp"
#include "messages/monitor.hpp"
#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

cluster_map verified_map_of(sim_cluster& cluster, unsigned node) {
  return must(cluster.call<role::client>(node, get_map())).map;
}

TEST_CASE("a store waits for every listed node before it forms, and says for which") {
  sim_cluster cluster;
  cluster.stop(2);
  cluster.run_for(5s);
  CHECK_THAT(cluster.context(0).board().obstacle(), Catch::Contains("waiting for node c"));
  cluster.restart(2);
  REQUIRE(cluster.until_serving());
  CHECK(verified_map_of(cluster, 1).drives.size() == 6);
}

TEST_CASE("once all nodes serve, each knows that every drive takes writes") {
  sim_cluster cluster({.seed = GENERATE(range<uint64_t>(1, 9))});
  const auto serves = [&](unsigned node) { return cluster.context(node).board().obstacle().empty(); };
  for (int start = 0; start < 2; ++start) {
    REQUIRE(cluster.run_until([&] { return serves(0) && serves(1) && serves(2); }));
    for (unsigned node = 0; node < 3; ++node) {
      const auto& board = cluster.context(node).board();
      for (const auto& drive : board.map()->map.drives) CHECK(board.live()->writable(drive.id));
    }
    cluster.crash(2);
    cluster.run_for(3s);
    cluster.restart(2);
  }
}

TEST_CASE("status counts bytes that were written just before") {
  sim_cluster cluster;
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "fresh")));
  must(cluster.run(cluster.put(0, bucket, "large", random_bytes(4'000'000, 1))));
  const auto status = must(cluster.call<role::monitor>(1, get_status())).status;
  REQUIRE(status.drives.size() == 6);
  for (const auto& drive : status.drives) CHECK(drive.used_bytes > 1'000'000);
}

TEST_CASE("forming survives a power cut at any moment, and makes one store") {
  const int after = GENERATE(range(0, 72));
  CAPTURE(after);
  sim_cluster cluster;
  int frames = 0;
  cluster.network.drop_if = [&](const frame& sent) {
    if (sent.to.role == role::unit || sent.from.role == role::unit) ++frames;
    return false;
  };
  REQUIRE(cluster.run_until([&] { return frames >= after; }));
  for (unsigned node = 0; node < 3; ++node) cluster.cut_power(node);
  for (unsigned node = 0; node < 3; ++node) cluster.restart(node);
  REQUIRE(cluster.until_serving());
  const auto map = verified_map_of(cluster, 2);
  CHECK(map.drives.size() == 6);
  for (const auto& path : cluster.paths()) CHECK(cluster.describe(path).cluster == map.cluster);
}

TEST_CASE("disks that change places while they are formatted never share an identity") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.run_until([&] { return cluster.disks.at("a/0") && cluster.disk("a/0").name_like("records"); }));
  cluster.disks.mount("a/5", cluster.disks.mount("a/0", std::make_shared<fake_disk>(1)));
  CHECK(cluster.until_serving(20s));
}

TEST_CASE("a store that has lost its quorum never forms anew") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  cluster.stop(0);
  for (const auto* path : {"a/0", "a/1", "a/2", "a/3", "a/4"}) cluster.replace_drive(path);
  cluster.restart(0);
  CHECK_FALSE(cluster.until_serving(10s));
  CHECK_THAT(cluster.context(0).board().obstacle(), Catch::Contains("no quorum"));
  CHECK(cluster.describe("a/0").condition == drive_condition::blank);
}

TEST_CASE("an empty directory replaces a lost drive, and a missing one stays offline") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto wiped = cluster.describe("a/0").drive;
  cluster.replace_drive("a/0");
  cluster.remove_drive("a/1");
  REQUIRE(cluster.poll_until([&] { return verified_map_of(cluster, 0).drives.size() == 7; }));
  const auto map = verified_map_of(cluster, 0);
  CHECK(std::ranges::find(map.drives, wiped, &drive_entry::id)->replaced_by == cluster.describe("a/0").drive);
  CHECK(cluster.describe("a/1").condition == drive_condition::absent);
}

TEST_CASE("a node added later joins, and the map is found again after it has changed members") {
  sim_cluster cluster;
  REQUIRE(cluster.until_serving());
  const unsigned added = cluster.add_node(2);
  REQUIRE(cluster.until_serving());
  CHECK(verified_map_of(cluster, 0).drives.size() == 8);
  cluster.stop(added);
  auto successor = cluster.context(0).board().map()->record;
  ++successor.generation;
  std::ranges::reverse(successor.members);
  must(cluster.call<role::keeper>(0, renew_map{successor}));
  must(cluster.run(cluster.make_bucket(0, "after")));
  cluster.restart(added);
  verified_map_of(cluster, added);
  CHECK(cluster.context(added).board().map()->names.named("after") != nullptr);
}

}  // namespace
}  // namespace strew::test
