#include "messages/monitor.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

TEST_CASE("a wrong clock ends no history and no lock, leaves no mark, and is reported") {
  const unsigned nodes = GENERATE(1, 3);
  const wall_time error = to_micros(24h * 365) * GENERATE(1, -1);
  const bool restarts = GENERATE(false, true);
  sim_cluster cluster({.nodes = nodes, .drives_per_node = 6 / nodes});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
  must(keep_history(cluster, bucket, 30 * 86'400));
  apply_change locked{.bucket = {bucket}, .change = {.key = "locked"}};
  locked.change.object.lock = object_lock{retention::compliance, cluster.world.wall() + to_micros(24h * 100)};
  must(cluster.call<role::client>(0, locked));
  const auto write = [&](const std::string& text) {
    must(cluster.run(cluster.put(0, bucket, "key", buffer::copy_of(text))));
  };
  write(std::string(20'000, 'b'));  // so large that the drives hold something to reclaim
  const uint64_t before = must(latest_version(cluster, 0, bucket));

  const unsigned owner = owner_of(cluster, bucket);
  cluster.process(owner).clock_error = error;
  if (restarts) must(restart_all(cluster));
  cluster.run_for(2s);
  write("during");
  CHECK(cluster.run(cluster.remove(owner, bucket, "locked")).is(errc::retained));
  must(run_gc(cluster));
  const auto status = must(cluster.call<role::monitor>(0, get_status())).status;
  CHECK(status.health == health::degraded);
  CHECK_THAT(status.warnings.at(0), Catch::Contains("clock of node " + cluster.name(owner) + " is 365 days"));
  cluster.process(owner).clock_error = 0;

  cluster.run_for(2s);
  const wall_time later = cluster.world.wall();
  cluster.run_for(1s);
  write("after");
  must(run_gc(cluster));
  const auto latest = must(head_of(cluster, bucket)).latest;
  CHECK(std::abs(latest.time - cluster.world.wall()) < 10 * wall_second);
  CHECK(latest.stamp < static_cast<uint64_t>(cluster.world.wall() + (10 * wall_second)));
  must(cluster.call<role::client>(0, roll_back{.bucket = bucket, .to = {.times = {later}}}));
  CHECK(must(cluster.run(cluster.get(0, bucket, "key"))).view() == "during");
  must(roll_back_to(cluster, 0, bucket, std::to_string(before)));
  CHECK(must(cluster.call<role::monitor>(0, get_status())).status.health == health::ok);
}

TEST_CASE("a store that boots with a wrong clock destroys nothing, and will not guess when a version was made") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
  const auto write = [&](const std::string& text) {
    must(cluster.run(cluster.put(0, bucket, "key", buffer::copy_of(text))));
  };
  write("before");
  const uint64_t before = must(latest_version(cluster, 0, bucket));
  apply_change locked{.bucket = {bucket}, .change = {.key = "locked"}};
  locked.change.object.lock = object_lock{retention::compliance, cluster.world.wall() + to_micros(24h * 100)};
  must(cluster.call<role::client>(0, locked));
  cluster.cut_power(0);
  cluster.process(0).clock_error = to_micros(24h * 365);
  must(restart_all(cluster));
  write("during");
  CHECK(cluster.run(cluster.remove(0, bucket, "locked")).is(errc::retained));
  must(run_gc(cluster));
  CHECK_THAT(must(cluster.call<role::monitor>(0, get_status())).status.warnings.at(0), Catch::Contains("365 days"));

  cluster.process(0).clock_error = 0;
  cluster.run_for(2s);
  const auto rolled =
      cluster.call<role::client>(0, roll_back{.bucket = bucket, .to = {.times = {cluster.world.wall()}}});
  REQUIRE(rolled.is(errc::invalid));
  CHECK_THAT(rolled.error().message, Catch::Contains("wrong clock"));
  write("after");
  CHECK(must(head_of(cluster, bucket)).latest.time <= cluster.world.wall());
  CHECK(must(head_of(cluster, bucket)).oldest.version <= before);
}

TEST_CASE("versions stamped ahead stay in doubt when their time has come, and later uploads are not refused") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
  const auto write = [&] { must(cluster.run(cluster.put(0, bucket, "key", random_bytes(50'000, 1)))); };
  write();
  cluster.cut_power(0);
  cluster.process(0).clock_error = 80 * wall_second;
  must(restart_all(cluster));
  write();
  must(run_gc(cluster));
  cluster.process(0).clock_error = 0;
  cluster.run_for(2s);
  cluster.cut_power(0);
  must(restart_all(cluster));
  write();
  cluster.run_for(1s);
  const roll_back in_doubt{.bucket = bucket, .to = {.times = {cluster.world.wall()}}};
  write();
  cluster.run_for(100s);
  CHECK(cluster.call<role::client>(0, in_doubt).is(errc::invalid));

  const roll_back later{.bucket = bucket, .to = {.times = {cluster.world.wall()}}};
  cluster.run_for(1s);
  write();
  CHECK(cluster.call<role::client>(0, later));
}

}  // namespace
}  // namespace strew::test
