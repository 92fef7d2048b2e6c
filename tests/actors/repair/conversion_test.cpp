#include <catch2/catch.hpp>

#include "actors/monitor/orders.hpp"
#include "actors/monitor/policy_orders.hpp"
#include "messages/catalog.hpp"
#include "storage/topology.hpp"
#include "tests/actors/repair/repair_rig.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

task<> convert_standard(service& self, policy shape, conversion_terms terms) {
  CO_OK(co_await order_conversion(self, "STANDARD", shape, terms));
  co_return done{};
}

result<> convert(repair_rig& rig, policy shape, conversion_terms terms = conversion_terms::even_if_weaker) {
  return rig.order([=](service& self) { return convert_standard(self, shape, terms); });
}

bool any_converting(repair_rig& rig) {
  return std::ranges::any_of(rig.map().groups, is_converting);
}

/// The fewest drives that any segment of an object can lose, by the drives' own lists.
int least_tolerance(repair_rig& rig) {
  std::map<segment_name, std::map<int, std::set<std::string>>> holders;
  for (const auto& path : rig.cluster.paths()) {
    for (const slice_info& slice : rig.cluster.slices_at(path)) {
      if (!slice.metadata) holders[slice.key.segment][slice.key.k].insert(path);
    }
  }
  int least = INT32_MAX;
  for (const auto& [segment, revisions] : holders) {
    int best = -1;
    for (const auto& [k, paths] : revisions) best = std::max(best, static_cast<int>(paths.size()) - k);
    least = std::min(least, best);
  }
  return least;
}

size_t slices_on_all_drives(repair_rig& rig) {
  size_t slices = 0;
  for (const auto& path : rig.cluster.paths()) slices += rig.cluster.slices_at(path).size();
  return slices;
}

TEST_CASE("a conversion outlasts power cuts, and data never survives less than the weaker code", "[repair][long]") {
  const auto [from, to] = GENERATE(std::pair(policy{1, 0}, policy{4, 2}), std::pair(policy{4, 2}, policy{5, 3}),
                                   std::pair(policy{5, 3}, policy{2, 2}), std::pair(policy{4, 2}, policy{3, 3}),
                                   std::pair(policy{4, 3}, policy{4, 2}));
  CAPTURE(to_string(from), to_string(to));
  repair_rig rig({.nodes = 4, .drives_per_node = 2, .standard = from});
  rig.put_many(16);
  rig.settle();
  must(rig.order([](service& self) { return order_pause(self, true); }));
  must(convert(rig, to));
  CHECK(rig.status().outlook != repair_outlook::settled);
  CHECK(rig.status().health == (to.m > from.m ? health::degraded : health::ok));
  CHECK(rig.status().policies.at(0).drives <= std::min(from.m, to.m));
  rig.check_objects();

  for (uint64_t cut = 0; cut < 3; ++cut) {
    must(rig.order([](service& self) { return order_pause(self, false); }));
    const uint64_t enough = rig.cluster.disk_work().written_bytes + 60'000 + (cut * 30'000);
    rig.cluster.run_until([&] { return rig.cluster.disk_work().written_bytes >= enough; }, 2s);
    for (unsigned node = 0; node < 4; ++node) rig.cluster.cut_power(node);
    for (unsigned node = 0; node < 4; ++node) rig.cluster.restart(node);
    REQUIRE(rig.cluster.until_serving());
    must(rig.order([](service& self) { return order_pause(self, true); }));
    rig.cluster.run_for(1s);
    CHECK(least_tolerance(rig) >= static_cast<int>(std::min(from.m, to.m)));
  }
  must(rig.order([](service& self) { return order_pause(self, false); }));
  CHECK(rig.settle().policies.at(0).drives == to.m);
  CHECK_FALSE(any_converting(rig));
  rig.check_slices();
  rig.check_objects();
}

TEST_CASE("a conversion gives the index the k of the new code, not more copies", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6, .standard = {1, 0}});
  rig.put_many(4);
  must(rig.cluster.call<role::catalog>(0, seal_journal{}, raw(rig.bucket)));
  must(convert(rig, {4, 2}));
  rig.settle();
  std::set<unsigned> index_ks;
  for (const slice_info& slice : rig.cluster.slices_at("a/0")) {
    if (slice.metadata) index_ks.insert(slice.key.k);
  }
  CHECK(index_ks == std::set{3U});
}

TEST_CASE("a conversion waits for a drive that is away, and takes no room meanwhile", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 8, .standard = {2, 1}});
  rig.put_many(8);
  must(rig.cluster.call<role::catalog>(0, seal_journal{}, raw(rig.bucket)));
  rig.settle();
  must(rig.order([](service& self) { return order_pause(self, true); }));
  must(convert(rig, {6, 2}));
  const size_t before = slices_on_all_drives(rig);
  rig.cluster.disk("a/7").inject.read_only = true;
  must(rig.order([](service& self) { return order_survey(self, false); }));
  must(rig.order([](service& self) { return order_pause(self, false); }));
  rig.cluster.run_for(10s);
  CHECK(rig.status().outlook != repair_outlook::settled);
  CHECK(slices_on_all_drives(rig) == before);
  rig.cluster.disk("a/7").inject.read_only = false;
  REQUIRE(rig.cluster.poll_until([&] { return !any_converting(rig); }));
  rig.settle();
  rig.check_slices();
}

TEST_CASE("slices of an earlier code that are written after a conversion has ended are converted too", "[repair]") {
  const auto [from, to] = GENERATE(std::pair(policy{4, 2}, policy{3, 3}), std::pair(policy{5, 2}, policy{2, 1}));
  repair_rig rig({.nodes = 1, .drives_per_node = 7, .standard = from});
  const auto cat = rig.put_and_find("cat");
  std::vector<put_slice> late;
  for (size_t index = 0; index < cat.keys.size(); ++index) {
    const drive_id drive = rig.drive_at(cat.paths[index]);
    const auto read = must(rig.cluster.call(cat.paths[index], get_slice{drive, cat.keys[index], 0, UINT32_MAX}));
    late.push_back({drive, read.info, read.bytes});
  }
  must(convert(rig, to));
  rig.settle();
  for (size_t index = 0; index < late.size(); ++index) must(rig.cluster.call(cat.paths[index], late[index]));
  rig.settle();
  rig.check_slices();
}

TEST_CASE("a repair that stalled before a conversion cannot remove slices after it", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  const auto cat = rig.put_and_find("cat");
  const std::string path = cat.paths[0];
  const drive_id drive = rig.drive_at(path);
  const uint64_t layout = rig.map().layout_version;
  must(rig.order([](service& self) { return order_pause(self, true); }));
  const auto verify = [&](uint64_t under) {
    return rig.cluster.call(path, find_slices{drive, cat.keys[0].column.group, cat.keys[0].segment, true, {}, under});
  };
  CHECK(verify(layout + 100).is(errc::conflict));

  SECTION("one that comes late is refused") {
    must(convert(rig, {3, 3}));
    CHECK(rig.cluster.call(path, remove_slices{drive, {cat.keys[0]}, true, layout}).is(errc::conflict));
    CHECK(must(verify(rig.map().layout_version)).slices.size() == 1);
  }
  SECTION("nothing is verified while one is under way") {
    rig.cluster.hang_drive(path, {"slices"});
    const remove_slices request{drive, {cat.keys[0]}, true, layout};
    const auto removal = rig.cluster.start(rig.cluster.caller().ask(rig.cluster.unit_at(path), request, 1min));
    must(convert(rig, {3, 3}));
    CHECK(verify(rig.map().layout_version).is(errc::conflict));
    rig.cluster.hang_drive(path, {});
    REQUIRE(rig.cluster.run_until([&] { return removal->has_value(); }));
    CHECK(must(verify(rig.map().layout_version)).slices.empty());
  }
}

TEST_CASE("a conversion to a weaker code needs consent, and one that does not fit is refused", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6, .drive_bytes = uint64_t{4} << 20U});
  rig.put_many(120);
  CHECK(convert(rig, {5, 1}, conversion_terms::unless_weaker).is(errc::invalid));
  CHECK(convert(rig, {1, 5}).is(errc::full));
  must(convert(rig, {5, 1}, conversion_terms::only_describe));
  CHECK(shape_of(rig.map().policies.at(0)) == policy{4, 2});
}

TEST_CASE("a policy is not removed while an object under it is only in its bucket's head", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  const auto remove = [&] { return rig.order([](service& self) { return order_policy_removal(self, "COLD"); }); };
  must(rig.order([](service& self) { return order_new_policy(self, "COLD", {2, 2}); }));
  must(remove());
  CHECK(rig.status().policies.size() == 1);

  must(rig.order([](service& self) { return order_new_policy(self, "COLD", {3, 2}); }));
  must(rig.cluster.run(rig.cluster.put(0, rig.bucket, "note", buffer::copy_of("small"), {}, 1000, "COLD")));
  CHECK(remove().is(errc::not_empty));
}

TEST_CASE("a node is removed only once the store is whole without it", "[repair]") {
  repair_rig rig({.nodes = 4, .drives_per_node = 2});
  rig.put_many(12);
  const auto remove = [&] { return rig.order([](service& self) { return order_node_removal(self, "d", false); }); };
  CHECK(remove().is(errc::invalid));
  if (GENERATE(false, true)) {
    rig.cluster.crash(3);
    rig.cluster.run_for(2s);
  }
  must(rig.order([](service& self) { return order_pause(self, true); }));
  must(rig.order([](service& self) { return order_node_drain(self, "d", true); }));
  rig.cluster.run_for(5s);
  CHECK(remove().is(errc::conflict));
  must(rig.order([](service& self) { return order_pause(self, false); }));
  rig.settle();
  REQUIRE(rig.cluster.poll_until([&] { return remove().ok(); }));

  // Even if it runs, and can be heard, it takes no part.
  rig.cluster.stop(3);
  rig.cluster.restart(3);
  rig.cluster.run_for(5s);
  CHECK_THAT(rig.cluster.context(3).board().obstacle(), Catch::Contains("has been removed"));
  const store_status status = rig.settle();
  CHECK(status.nodes.size() == 3);
  CHECK(status.drives.size() == 6);
  CHECK(rig.map().nodes.size() == 3);
  rig.cluster.drop_last_node();
  rig.cluster.crash(2);
  rig.check_objects();
}

TEST_CASE("a dead node that has the only copy of an object is removed only by force", "[repair]") {
  repair_rig rig({.nodes = 4, .drives_per_node = 2});
  must(rig.order([](service& self) { return order_new_policy(self, "BARE", {1, 0}); }));
  for (int number = 0; rig.put_and_find(std::to_string(number), "BARE").paths.at(0)[0] != 'd';) ++number;
  rig.cluster.crash(3);
  rig.cluster.run_for(2s);
  must(rig.order([](service& self) { return order_node_drain(self, "d", true); }));
  REQUIRE(rig.cluster.poll_until([&] { return rig.status().outlook == repair_outlook::blocked; }));
  CHECK(rig.order([](service& self) { return order_node_removal(self, "d", false); }).is(errc::conflict));
  CHECK(rig.map().nodes.size() == 4);
  must(rig.order([](service& self) { return order_node_removal(self, "d", true); }));
  CHECK(rig.map().nodes.size() == 3);
}

TEST_CASE("a drive that others fill sheds its columns, and takes them back when there is room again", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 7, .drive_bytes = uint64_t{32} << 20U});
  rig.put_many(12);
  auto& disk = rig.cluster.disk("a/3");
  disk.inject.foreign_bytes = disk.capacity_bytes() - disk.used_bytes() - (uint64_t{1} << 20U);
  REQUIRE(rig.cluster.poll_until([&] { return rig.cluster.slices_at("a/3").empty(); }));
  rig.settle();
  rig.put_many(4);
  rig.check_slices();

  disk.inject.foreign_bytes = 0;
  REQUIRE(rig.cluster.poll_until([&] { return !rig.cluster.slices_at("a/3").empty(); }));
  rig.settle();
  rig.check_objects();
}

}  // namespace
}  // namespace strew::test
