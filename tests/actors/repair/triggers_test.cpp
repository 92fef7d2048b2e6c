// Each kind of damage, with nothing else to give it away: no test here asks for a status or a survey before the repair.

#include <algorithm>

#include "actors/monitor/orders.hpp"
#include "tests/actors/repair/repair_rig.hpp"

namespace strew::test {
namespace {

/// Lets the scrub of the empty drives end, and the monitors fall idle.
void let_all_go_quiet(repair_rig& rig) {
  rig.cluster.run_for(12s);
}

bool slice_comes_back(repair_rig& rig, const repair_rig::placed& object, size_t index, duration limit = 15s) {
  return rig.cluster.poll_until([&] { return rig.holds(object.paths[index], object.keys[index]); }, limit, 250ms);
}

TEST_CASE("a missing slice is found by comparing inventories, and only it is written", "[repair]") {
  repair_rig rig;
  rig.put_many(5);
  const auto object = rig.put_and_find("cat");
  let_all_go_quiet(rig);
  rig.cluster.drop_slice(object.paths[1], object.keys[1]);
  REQUIRE(slice_comes_back(rig, object, 1));
  const repair_progress progress = rig.settle().progress;
  CHECK(progress.read_bytes == repair_rig::object_bytes);
  CHECK(progress.written_bytes == repair_rig::object_bytes / 4);
  rig.check_slices();
}

TEST_CASE("slices of an outdated revision are coded again, and then removed", "[repair]") {
  repair_rig rig;
  rig.cluster.crash(2);
  rig.cluster.run_for(5s);
  rig.put("cat");
  REQUIRE(rig.cluster.slices_at("a/0").at(0).key.k < 4);
  rig.cluster.crash(0);  // with any hint that it had
  rig.cluster.restart(0);
  rig.cluster.restart(2);
  const auto only_current = [&](const std::string& path) {
    const auto slices = rig.cluster.slices_at(path);
    return slices.size() == 1 && slices[0].key.k == 4;
  };
  REQUIRE(rig.cluster.until_serving());
  REQUIRE(rig.cluster.poll_until([&] { return std::ranges::all_of(rig.cluster.paths(), only_current); }));
  rig.cluster.crash(1);
  rig.check_objects();
}

TEST_CASE("a corrupt slice that nobody reads is found by the scrub that runs by itself", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  const auto object = rig.put_and_find("cat");
  let_all_go_quiet(rig);
  rig.cluster.corrupt_slice(object.paths[5], object.keys[5]);
  rig.cluster.run_for(10s);
  REQUIRE(rig.cluster.describe(object.paths[5]).errors == 0);

  rig.cluster.cut_power(0);  // and it stays off for 15 days
  rig.cluster.process(0).clock_error += to_micros(15 * 24h);
  rig.cluster.restart(0);
  REQUIRE(rig.cluster.until_serving());
  REQUIRE(rig.cluster.poll_until([&] { return rig.cluster.describe(object.paths[5]).errors > 0; }));
  REQUIRE(slice_comes_back(rig, object, 5));
  rig.cluster.remove_drive(object.paths[0]);
  rig.cluster.remove_drive(object.paths[1]);
  rig.check_objects();
}

TEST_CASE("a read that fails leads to a repair", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  const auto object = rig.put_and_find("cat");
  let_all_go_quiet(rig);
  fake_disk& disk = rig.cluster.disk(object.paths[0]);
  for (const std::string& name : disk.names()) {
    const size_t offset = disk.file(name).cached.find(rig.bytes_of("cat").view().substr(0, 64));
    if (offset != std::string::npos) disk.file(name).bad_pages.insert((offset / buffer::page_bytes) + 1);
  }
  rig.check_objects();
  REQUIRE(disk.seen.failed_reads > 0);
  rig.cluster.run_for(5s);
  CHECK(rig.status().progress.written_bytes == repair_rig::object_bytes / 4);
  rig.check_slices();
}

TEST_CASE("a write that fails leads to a repair", "[repair]") {
  repair_rig rig;
  let_all_go_quiet(rig);
  const address victim = rig.cluster.unit_at("c/1");
  rig.cluster.network.drop_if = [&](const frame& sent) {
    return sent.to == victim && sent.type == &put_slice::descriptor;
  };
  rig.put("cat");
  rig.cluster.network.drop_if = nullptr;
  REQUIRE(rig.cluster.slices_at("c/1").empty());
  REQUIRE(rig.cluster.poll_until([&] { return !rig.cluster.slices_at("c/1").empty(); }, 15s));
  rig.check_slices();
}

TEST_CASE("a drive whose writes fail is abandoned, and what it holds is copied off it", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 7, .grace = 10s});
  rig.put_many(10);
  const drive_id failing = rig.drive_at("a/0");
  rig.cluster.disk("a/0").inject.syncs_fail = true;
  rig.put_many(5);
  REQUIRE(rig.cluster.poll_until([&] { return rig.entry(failing).state == drive_state::abandoned; }));
  rig.settle();
  rig.cluster.remove_drive("a/0");
  rig.cluster.run_for(3s);
  rig.check_slices();
}

TEST_CASE("a member that missed a revision of a head is brought up to date", "[repair]") {
  repair_rig rig;
  const auto newest_at = [&](const std::string& path) {
    for (const auto& entry : must(rig.cluster.call(path, list_records{rig.drive_at(path)})).records) {
      if (entry.record.lineage == raw(rig.bucket) && !entry.status.held.empty())
        return entry.status.held.back().revision;
    }
    return revision();
  };
  rig.cluster.network.drop_if = [&](const frame& sent) {
    return sent.type == &write_record::descriptor && sent.to.instance == 1 && sent.to.node != rig.cluster.id(0);
  };
  rig.put("cat");
  rig.cluster.network.drop_if = nullptr;
  const auto all_agree = [&] { return newest_at("b/1") == newest_at("a/0") && newest_at("c/1") == newest_at("a/0"); };
  REQUIRE_FALSE(all_agree());
  CHECK(rig.cluster.poll_until(all_agree));
}

TEST_CASE("an idle store neither reads nor writes its drives", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  rig.put_many(5);
  rig.cluster.run_for(100s);
  const fake_disk::counts before = rig.cluster.disk("a/0").seen;
  rig.cluster.run_for(130s);
  CHECK(rig.cluster.disk("a/0").seen.reads == before.reads);
  CHECK(rig.cluster.disk("a/0").seen.changes == before.changes);
}

}  // namespace
}  // namespace strew::test
