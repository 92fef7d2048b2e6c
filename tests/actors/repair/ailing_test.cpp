// Drives that lag, hang, fail for a while, or predict their failure, in a whole store.

#include <algorithm>

#include "actors/monitor/orders.hpp"
#include "tests/actors/repair/repair_rig.hpp"

namespace strew::test {
namespace {

struct ailing_store : repair_rig {
  using repair_rig::repair_rig;

  duration timed_put() {
    const instant began = cluster.world.now();
    put(fmt::format("timed-{}", ++puts));
    return cluster.world.now() - began;
  }

  void write_for(duration span) {
    for (const instant end = cluster.world.now() + span; cluster.world.now() < end; cluster.run_for(500ms)) timed_put();
  }

  std::vector<std::string> not_online() {
    std::vector<std::string> paths;
    for (const auto& drive : status().drives) {
      if (drive.state != drive_state::online) paths.push_back(drive.path);
    }
    return paths;
  }

  void await_recovery() {
    REQUIRE(cluster.poll_until([&] { return not_online().empty(); }));
    settle();
    check_objects();
  }

  unsigned puts = 0;
};

TEST_CASE("within 15 s writes go round a drive that lags or hangs, and it comes back by itself", "[repair][long]") {
  ailing_store rig({.nodes = 3, .drives_per_node = GENERATE(2U, 3U)});
  rig.put_many(4);
  SECTION("lagging") {
    rig.cluster.slow_drive("b/1", 700ms);
  }
  SECTION("hanging in writes") {
    rig.cluster.hang_drive("b/1", {"slices", "records"});
  }
  SECTION("hanging in all") {
    rig.cluster.hang_drive("b/1", {"slices", "records", "reads"});
  }
  rig.write_for(14s);
  for (int count = 0; count < 10; ++count) CHECK(rig.timed_put() < 50ms);
  CHECK(rig.not_online() == std::vector<std::string>{"b/1"});
  CHECK(rig.status().health != health::ok);
  rig.check_objects();
  rig.cluster.run_for(1min);
  CHECK(rig.not_online() == std::vector<std::string>{"b/1"});

  rig.cluster.slow_drive("b/1", {});
  rig.cluster.hang_drive("b/1", {});
  rig.await_recovery();
}

TEST_CASE("a store whose drives are all slow, or of two kinds, has no faulty drive", "[repair]") {
  ailing_store rig({.nodes = 3, .drives_per_node = 4});
  const auto [most, some] =
      GENERATE(std::pair<duration, duration>(700ms, 2s), std::pair<duration, duration>(0ms, 100ms));
  for (const auto& path : rig.cluster.paths()) rig.cluster.slow_drive(path, path.ends_with("/0") ? some : most);
  rig.write_for(1min);
  CHECK(std::ranges::none_of(rig.cluster.log(), [](const auto& line) {
    return line.find("drive ") != line.npos && line.find("slower") != line.npos;
  }));
  CHECK(rig.not_online().empty());
}

TEST_CASE("a slow drive is still read, votes and takes writes where nothing else will do", "[repair]") {
  ailing_store rig({.nodes = 1, .drives_per_node = 3, .standard = {2, 1}, .grace = 5s});
  rig.put_many(4);
  rig.cluster.slow_drive("a/0", 700ms);
  rig.write_for(30s);
  REQUIRE(rig.not_online() == std::vector<std::string>{"a/0"});
  CHECK(rig.entry(rig.drive_at("a/0")).state == drive_state::offline);
  rig.cluster.remove_drive("a/1");
  rig.cluster.run_for(5s);
  rig.timed_put();
  rig.check_objects();
  CHECK(rig.cluster.until_serving());
}

TEST_CASE("with three of six drives read-only every object is read, also after a restart", "[repair]") {
  ailing_store rig({.nodes = 1, .drives_per_node = 6});
  rig.put_many(6);
  for (const auto* path : {"a/0", "a/2", "a/4"}) rig.cluster.disk(path).inject.read_only = true;
  rig.cluster.run_for(10s);
  rig.check_objects();
  rig.cluster.crash(0);
  rig.cluster.restart(0);
  rig.cluster.run_for(5s);
  rig.check_objects();
  for (const auto* path : {"a/0", "a/2", "a/4"}) rig.cluster.disk(path).inject.read_only = false;
  rig.await_recovery();
}

TEST_CASE("a drive that predicts its failure is drained and closed, once there is room", "[repair]") {
  ailing_store rig({.nodes = 3, .drives_per_node = 2});
  rig.put_many(6);
  const drive_id worn = rig.drive_at("a/0");
  rig.cluster.context(0).board().post(worn, smart_reading{smart_verdict::failing, "worn"});
  rig.cluster.run_for(5s);
  CHECK(rig.entry(worn).state == drive_state::online);
  CHECK(rig.status().health == health::degraded);
  rig.cluster.add_node(1);
  REQUIRE(rig.cluster.poll_until([&] { return rig.entry(worn).state == drive_state::abandoned; }));
  CHECK(rig.cluster.describe("a/0").condition == drive_condition::closed);
  rig.settle();
  rig.check_slices();
}

task<> abandon_by_id(service& self, drive_id drive) {
  CO_OK(co_await order_abandon(self, to_string(drive)));
  co_return done{};
}

TEST_CASE("a drive that was given up stays open for as long as it holds a slice that is needed", "[repair]") {
  ailing_store rig({.nodes = 1, .drives_per_node = 7});
  rig.put_many(12);
  rig.settle();
  const auto slices = rig.cluster.slices_at("a/3");
  const drive_id drive = rig.drive_at("a/3");
  must(rig.order([](service& self) { return order_pause(self, true); }));
  must(rig.order([=](service& self) { return abandon_by_id(self, drive); }));
  rig.cluster.run_for(10s);
  CHECK(rig.cluster.slices_at("a/3") == slices);
  must(rig.order([](service& self) { return order_pause(self, false); }));
  REQUIRE(rig.cluster.poll_until([&] { return rig.cluster.describe("a/3").condition == drive_condition::closed; }));
  rig.check_slices();
}

}  // namespace
}  // namespace strew::test
