#include "actors/monitor/orders.hpp"
#include "actors/monitor/policy_orders.hpp"
#include "codec/checksum.hpp"
#include "codec/erasure.hpp"
#include "tests/actors/repair/repair_rig.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

TEST_CASE("with a wide policy, used or not, the store outlasts a node") {
  repair_rig rig({.nodes = 3, .drives_per_node = 4});
  rig.put_many(3);
  must(rig.order([](service& self) { return order_new_policy(self, "WIDE", {8, 3}); }));
  if (GENERATE(false, true))
    must(rig.cluster.run(rig.cluster.put(0, rig.bucket, "wide", random_bytes(100, 1), {}, 1000, "WIDE")));
  rig.put_many(3);
  must(run_gc(rig.cluster));
  CHECK(rig.settle().policies.at(0).nodes == 1);

  const unsigned down = GENERATE(0, 1, 2);
  must(restart_all(rig.cluster));
  rig.cluster.crash(down);
  rig.cluster.run_for(3s);
  rig.check_objects((down + 1) % 3);
}

TEST_CASE("a policy that nothing uses does not keep the store from full health") {
  repair_rig rig({.nodes = 1, .drives_per_node = 9, .grace = 5s});
  rig.put_many(3);
  must(rig.order([](service& self) { return order_new_policy(self, "WIDE", {6, 3}); }));
  rig.cluster.remove_drive("a/4");
  rig.cluster.run_for(10s);
  const auto status = rig.settle();
  CHECK(status.health == health::ok);
  CHECK(status.warnings.size() == 1);
}

TEST_CASE("when a stronger policy is first used, the index that snapshots hold is strengthened too") {
  repair_rig rig({.nodes = 1, .drives_per_node = 9});
  rig.put_many(3);
  must(rig.cluster.call<role::client>(0, create_snapshot{rig.bucket, {}, "early"}));
  must(rig.order([](service& self) { return order_new_policy(self, "SAFE", {4, 3}); }));
  rig.put("safe", "SAFE");
  rig.settle();
  size_t index_slices = 0;
  for (const auto& path : rig.cluster.paths()) {
    for (const auto& slice : rig.cluster.slices_at(path)) {
      if (!slice.metadata) continue;
      CHECK(slice.key.k == 2);
      ++index_slices;
    }
  }
  CHECK(index_slices >= 12);
  CHECK(std::ranges::none_of(rig.map().groups, &group::former_index_k));
  CHECK(must(contents_of(rig.cluster, 0, rig.bucket, "early")).size() == 3);
}

TEST_CASE("index that lands under its old code, when the rest has been strengthened, is strengthened too") {
  repair_rig rig({.nodes = 1, .drives_per_node = 9});
  rig.put_many(3);
  must(rig.order([](service& self) { return order_new_policy(self, "SAFE", {4, 3}); }));
  rig.put("safe", "SAFE");
  rig.settle();
  const group home = rig.map().groups.front();
  REQUIRE(home.index_k == 2);
  REQUIRE(home.former_index_k == 0);

  const buffer bytes = random_bytes(3000, 1);
  const segment_name name{{rig.bucket, rig.cluster.context(0).stamp(), 1}, 0};
  slice_info info{.key = {{group_id{0}, 0}, name, 3},
                  .m = 3,
                  .segment_size = static_cast<uint32_t>(bytes.size()),
                  .segment_crc = crc32c(bytes.view()),
                  .metadata = true};
  for (const buffer& slice : erasure_coder().encode({3, 3}, bytes)) {
    const drive_id drive = home.drives.at(info.key.column.index);
    must(rig.cluster.call(rig.cluster.path_of(drive), put_slice{drive, info, slice}));
    ++info.key.column.index;
  }
  // So that no second survey is over by chance before the first has been reported.
  for (const auto& path : rig.cluster.paths()) rig.cluster.slow_drive(path, 100ms);
  rig.settle();
  std::vector<unsigned> ks;
  for (const auto& path : rig.cluster.paths()) {
    for (const auto& slice : rig.cluster.slices_at(path)) {
      if (slice.key.segment == name) ks.push_back(slice.key.k);
    }
  }
  CHECK(ks == std::vector(6, 2U));
  CHECK(rig.map().groups.front().former_index_k == 0);
}

TEST_CASE("index written while one node is away outlasts the next one's leaving") {
  repair_rig rig;
  must(rig.order([](service& self) { return order_pause(self, true); }));
  rig.cluster.stop(2);
  rig.cluster.run_for(3s);
  rig.put_many(2);
  rig.cluster.run_for(5s);
  REQUIRE(must(head_of(rig.cluster, rig.bucket)).tail.empty());
  must(restart_all(rig.cluster));
  rig.cluster.stop(1);
  rig.cluster.run_for(3s);
  rig.check_objects();
}

TEST_CASE("small objects are packed under their own policy, and at its cost") {
  repair_rig rig({.nodes = 1, .drives_per_node = 8});
  must(rig.order([](service& self) { return order_new_policy(self, "ARCHIVE", {5, 3}); }));
  for (int at = 0; at < 10; ++at) {
    must(rig.cluster.run(
        rig.cluster.put(0, rig.bucket, std::to_string(at), random_bytes(1000, at), {}, 1000, at < 4 ? "ARCHIVE" : "")));
  }
  rig.cluster.run_for(5s);
  std::map<unsigned, std::set<uint32_t>> sizes_by_k;
  for (const auto& path : rig.cluster.paths()) {
    for (const auto& slice : rig.cluster.slices_at(path)) {
      if (!slice.metadata) sizes_by_k[slice.key.k].insert(slice.segment_size);
    }
  }
  CHECK(sizes_by_k == std::map<unsigned, std::set<uint32_t>>{{4, {6000}}, {5, {4000}}});
}

}  // namespace
}  // namespace strew::test
