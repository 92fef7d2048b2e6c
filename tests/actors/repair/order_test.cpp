#include <algorithm>

#include "actors/monitor/orders.hpp"
#include "actors/monitor/policy_orders.hpp"
#include "storage/repair/pace.hpp"
#include "tests/actors/repair/repair_rig.hpp"

namespace strew::test {
namespace {

void set_paused(repair_rig& rig, bool paused) {
  must(rig.order([=](service& self) { return order_pause(self, paused); }));
}

void set_lowest_limit(repair_rig& rig) {
  must(rig.order([](service& self) { return order_limit(self, lowest_repair_limit); }));
}

void lose_slices(repair_rig& rig, const repair_rig::placed& object, size_t count) {
  for (size_t index = 0; index < count; ++index) rig.cluster.drop_slice(object.paths[index], object.keys[index]);
}

/// The names of the objects, in the order in which their first slices come back.
std::string order_of_repair(repair_rig& rig, std::multimap<char, repair_rig::placed> objects) {
  std::string order;
  const auto note_repairs = [&] {
    // Backwards, so that two which are seen at once cannot pass for being in order.
    for (auto object = objects.end(); object != objects.begin();) {
      --object;
      if (!rig.holds(object->second.paths[0], object->second.keys[0])) continue;
      order += object->first;
      object = objects.erase(object);
    }
    return objects.empty();
  };
  REQUIRE(rig.cluster.poll_until(note_repairs, 2min, 10ms));
  return order;
}

TEST_CASE("10+8 with four lost is repaired before 10+6 with two, and that before 10+6 with one", "[repair]") {
  const unsigned nodes = GENERATE(1, 3);
  const uint64_t seed = GENERATE(1, 2);
  repair_rig rig({.nodes = nodes, .drives_per_node = 18 / nodes, .standard = {10, 6}, .seed = seed});
  must(rig.order([](service& self) { return order_new_policy(self, "SAFER", {10, 8}); }));
  const auto a = rig.put_and_find("A");
  const auto b = rig.put_and_find("B", "SAFER");
  const auto c = rig.put_and_find("C");
  rig.settle();
  set_paused(rig, true);
  lose_slices(rig, c, 1);
  lose_slices(rig, a, 2);
  lose_slices(rig, b, 4);
  rig.cluster.run_for(6s);
  const repair_progress found = rig.status(10).progress;
  CHECK(found.pending == std::vector<class_count>{{{4, 4}, 1}, {{4, 2}, 1}, {{5, 1}, 1}});
  CHECK(found.tasks.at(0).segment == b.keys[0].segment);

  set_paused(rig, false);
  CHECK(order_of_repair(rig, {{'2', a}, {'1', b}, {'3', c}}) == "123");
  rig.settle();
  rig.check_slices();
}

TEST_CASE("worse damage that arrives during a repair goes ahead of what waits", "[repair]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  std::vector<repair_rig::placed> mild;
  for (int number = 0; number < 60; ++number) mild.push_back(rig.put_and_find("mild-" + std::to_string(number)));
  const auto grave = rig.put_and_find("grave");
  set_lowest_limit(rig);
  set_paused(rig, true);
  for (const auto& object : mild) lose_slices(rig, object, 1);
  set_paused(rig, false);
  const auto mild_mended = [&] {
    return std::ranges::count_if(mild, [&](const auto& object) { return rig.holds(object.paths[0], object.keys[0]); });
  };
  REQUIRE(rig.cluster.poll_until([&] { return mild_mended() > 0; }, 20s, 200ms));

  lose_slices(rig, grave, 2);
  REQUIRE(rig.cluster.poll_until([&] { return rig.holds(grave.paths[0], grave.keys[0]); }, 20s, 200ms));
  CHECK(mild_mended() < 50);
  rig.settle();
  rig.check_slices();
}

TEST_CASE("writes that are slow to land raise no alarm and start no repair", "[repair]") {
  repair_rig rig;
  rig.cluster.slow_drive("b/0", 200ms);
  for (int round = 0; round < 20; ++round) {
    rig.put_many(1);
    const store_status status = rig.status();
    CHECK(status.health == health::ok);
    CHECK(status.progress.pending.empty());
  }
  CHECK(rig.settle().progress.written_bytes == 0);
}

}  // namespace
}  // namespace strew::test
