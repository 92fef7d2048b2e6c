#include <algorithm>

#include "actors/monitor/orders.hpp"
#include "actors/monitor/policy_orders.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "storage/drive/file_names.hpp"
#include "storage/repair/pace.hpp"
#include "tests/actors/repair/repair_rig.hpp"

namespace strew::test {
namespace {

task<> drain_by_id(service& self, drive_id drive) {
  CO_OK(co_await order_drain(self, to_string(drive)));
  co_return done{};
}

std::vector<std::string> lost_keys(const store_status& status) {
  std::vector<std::string> keys;
  for (const lost_object& object : status.progress.lost) keys.push_back(object.key);
  return keys;
}

size_t records_at(repair_rig& rig, const std::string& path) {
  return must(rig.cluster.call(path, list_records{rig.drive_at(path)})).records.size();
}

TEST_CASE("every drive is replaced, two at a time, and old generations of records are released", "[repair]") {
  repair_rig rig;
  for (const auto& [first, second] : {std::pair("a/0", "b/0"), {"c/0", "c/1"}, {"a/1", "b/1"}}) {
    rig.put_many(4);
    rig.cluster.replace_drive(first);
    rig.cluster.replace_drive(second);
    rig.settle();
    rig.check_slices();
  }
  for (const std::string& path : rig.cluster.paths()) CHECK(records_at(rig, path) == 2);
  rig.cluster.crash(2);
  rig.check_objects();
}

TEST_CASE("a host that stays away is rebuilt on the others, and gets its share again when it returns", "[repair]") {
  repair_rig rig({.nodes = 4, .drives_per_node = 2, .grace = 20s, .seed = GENERATE(1U, 2U)});
  rig.put_many(12);
  const drive_id away = rig.drive_at("d/0");
  rig.cluster.crash(3);
  rig.cluster.run_for(10s);
  CHECK(rig.entry(away).state == drive_state::offline);
  CHECK(rig.status().health == health::critical);
  CHECK(rig.status().progress.written_bytes == 0);

  CHECK(rig.settle().policies.at(0).nodes == 1);
  CHECK(rig.entry(away).state == drive_state::abandoned);
  rig.check_slices();

  rig.cluster.restart(3);
  REQUIRE(rig.cluster.until_serving());
  rig.settle();
  CHECK(rig.entry(away).state == drive_state::online);
  CHECK_FALSE(rig.cluster.slices_at("d/0").empty());
  rig.check_slices();
}

TEST_CASE("power cuts during a repair, a drain or a widening lose nothing, and the work resumes", "[repair][long]") {
  repair_rig rig({.nodes = 4, .drives_per_node = 2, .seed = GENERATE(1U, 2U)});
  rig.put_many(24);
  must(rig.order([](service& self) { return order_limit(self, lowest_repair_limit); }));
  SECTION("repair") {
    rig.cluster.replace_drive("a/0");
    rig.cluster.replace_drive("b/1");
  }
  SECTION("drain") {
    const drive_id drive = rig.drive_at("a/0");
    must(rig.order([=](service& self) { return drain_by_id(self, drive); }));
  }
  SECTION("widening") {
    must(rig.order([](service& self) { return order_widening(self, "STANDARD", {4, 3}); }));
  }
  const auto syncs = [&] {
    uint64_t sum = 0;
    for (const std::string& path : rig.cluster.paths()) sum += rig.cluster.disk(path).seen.syncs;
    return sum;
  };
  for (uint64_t cut = 0; cut < 4; ++cut) {
    const uint64_t enough = syncs() + 9 + (4 * cut);
    REQUIRE(rig.cluster.run_until([&] { return syncs() >= enough; }));
    for (unsigned node = 0; node < 4; ++node) rig.cluster.cut_power(node);
    for (unsigned node = 0; node < 4; ++node) rig.cluster.restart(node);
    REQUIRE(rig.cluster.until_serving());
    if (cut == 0) CHECK(rig.status().outlook == repair_outlook::working);
  }
  rig.settle();
  CHECK(std::ranges::count(rig.map().drives, drive_state::draining, &drive_entry::state) == 0);
  rig.check_slices();
  rig.check_objects();
}

TEST_CASE("a drain copies slices instead of decoding them, and leaves the drive empty", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 7});
  rig.put_many(12);
  const drive_id drive = rig.drive_at("a/3");
  const size_t held = rig.cluster.slices_at("a/3").size();
  must(rig.order([=](service& self) { return drain_by_id(self, drive); }));
  CHECK(rig.status().health == health::ok);
  const repair_progress progress = rig.settle().progress;
  CHECK(progress.written_bytes == held * repair_rig::object_bytes / 4);
  CHECK(progress.read_bytes == progress.written_bytes);
  CHECK(rig.entry(drive).state == drive_state::abandoned);
  rig.check_slices();
  CHECK(rig.cluster.describe("a/3").condition == drive_condition::closed);
  must(rig.cluster.call("a/3", open_drive{}));
  CHECK(rig.cluster.slices_at("a/3").empty());
  CHECK(records_at(rig, "a/3") == 0);
}

TEST_CASE("a segment with too few slices is named if an object needs it, and ignored if not", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  const auto cat = rig.put_and_find("cat");
  put_slice litter{.drive = rig.drive_at(cat.paths[0]), .bytes = buffer::copy_of("x")};
  litter.info = {.key = cat.keys[0], .m = 2, .segment_size = 4};
  ++litter.info.key.segment.blob.salt;
  must(rig.cluster.call(cat.paths[0], litter));
  rig.settle();

  for (size_t index = 0; index < 3; ++index) rig.cluster.drop_slice(cat.paths[index], cat.keys[index]);
  rig.cluster.run_for(10s);
  const store_status status = rig.status();
  CHECK(status.health == health::critical);
  CHECK(status.outlook == repair_outlook::blocked);
  CHECK(lost_keys(status) == std::vector<std::string>{"cat"});
  for (size_t index = 3; index < 6; ++index) CHECK(rig.holds(cat.paths[index], cat.keys[index]));
}

TEST_CASE("an object whose only slice went with a drive is named, and comes back with it", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 7, .grace = 5s});
  must(rig.order([](service& self) { return order_new_policy(self, "BARE", {1, 0}); }));
  const auto cat = rig.put_and_find("cat", "BARE");
  const auto disk = rig.cluster.remove_drive(cat.paths[0]);
  REQUIRE(rig.cluster.poll_until([&] { return lost_keys(rig.status()) == std::vector<std::string>{"cat"}; }));
  CHECK(rig.status().health == health::critical);

  rig.cluster.disks.mount(cat.paths[0], disk);
  CHECK(rig.settle().progress.lost.empty());
  rig.check_objects();
}

TEST_CASE("a fresh look names an object whose files were all deleted, though no drive was lost", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  rig.put("cat");
  rig.settle();
  rig.cluster.stop(0);
  for (const auto& path : rig.cluster.paths()) rig.cluster.disk(path).erase(to_string({log_kind::extent, 1}));
  rig.cluster.restart(0);
  REQUIRE(rig.cluster.until_serving());
  must(rig.order([](service& self) { return order_survey(self, false); }));
  store_status status;
  REQUIRE(rig.cluster.poll_until([&] { return (status = rig.status()).outlook != repair_outlook::working; }));
  CHECK(status.outlook == repair_outlook::blocked);
  CHECK(lost_keys(status) == std::vector<std::string>{"cat"});
}

TEST_CASE("the head of a deleted bucket is released, and that of one being made is not", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  fence_record unnamed{.record = rig.names().buckets.at(0).head, .member = 0, .epoch = {1, 1}};
  ++unnamed.record.lineage;
  const std::string path = rig.cluster.path_of(unnamed.record.members[0].drive);
  must(rig.cluster.call(path, unnamed));
  REQUIRE(records_at(rig, path) == 3);
  must(rig.cluster.call<role::client>(0, delete_bucket{rig.bucket}));
  rig.settle();
  CHECK(records_at(rig, path) == 3);  // it is kept for its history
  must(rig.cluster.call<role::client>(0, purge_bucket{rig.bucket}));
  rig.settle();
  CHECK(records_at(rig, path) == 2);
}

TEST_CASE("a bucket whose deletion stopped halfway gives up its name when it is next asked for", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  const bucket_id bucket = rig.bucket;
  must(rig.order([bucket](service& self) -> task<> {
    const close_bucket order{new_ticket(self)};
    CO_OK(co_await ask_owner(self, bucket, order));
    co_return done{};
  }));
  CHECK(rig.cluster.run(rig.cluster.get(0, bucket, "cat")).is(errc::no_such_bucket));
  CHECK(rig.cluster.poll_until([&] { return rig.names().buckets.at(0).deleted != 0; }));
}

}  // namespace
}  // namespace strew::test
