#include "messages/catalog.hpp"
#include "messages/reclaim.hpp"
#include "messages/upkeep.hpp"
#include "storage/drive/limits.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

TEST_CASE("with only the reserve left, a trim of a large tree goes in steps that fit it") {
  constexpr uint64_t drive_bytes = uint64_t{16} << 20U;
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6, .drive_bytes = drive_bytes});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
  must(keep_history(cluster, bucket, 3600));
  const auto key = [](int number) { return fmt::format("{:x>1000}", number); };
  const auto trim = [&] {
    const begin_reclaim all{0, must(head_of(cluster, bucket)).latest.time, true, 3600};
    return must(cluster.call<role::catalog>(0, all, raw(bucket)));
  };
  for (int number = 0; number < 600; ++number) must(cluster.run(cluster.put(0, bucket, key(number), {})));
  while (trim().more) {
  }
  for (int number = 0; number < 600; number += 20) must(cluster.run(cluster.remove(0, bucket, key(number))));

  for (const auto& path : cluster.paths()) {
    auto& disk = cluster.disk(path);
    disk.inject.foreign_bytes =
        drive_bytes - disk.used_bytes() - space_plan(drive_bytes).must_leave(space_claim::ordinary);
  }
  cluster.run_for(3s);
  const auto first = trim();
  CHECK(first.trimmed);
  CHECK(first.more);
}

}  // namespace
}  // namespace strew::test
