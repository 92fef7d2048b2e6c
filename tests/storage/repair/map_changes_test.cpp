#include <catch2/catch.hpp>
#include <set>

#include "storage/admission.hpp"
#include "storage/index_code.hpp"
#include "storage/placement.hpp"
#include "storage/repair/column_moves.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/leaving.hpp"
#include "storage/repair/policy_changes.hpp"
#include "storage/topology.hpp"
#include "tests/storage/repair/sample_map.hpp"

namespace strew::test {
namespace {

/// Yields how many columns moved on the way.
size_t rebalance_to_the_end(sample_map& sample) {
  size_t moved = 0;
  for (auto before = sample.map.groups; rebalance_columns(sample.map, sample.view()); before = sample.map.groups) {
    for (size_t position = 0; position < before.size(); ++position) {
      const auto& now = sample.map.groups[position].drives;
      size_t in_group = 0;
      for (size_t index = 0; index < now.size(); ++index)
        in_group += now[index] == before[position].drives[index] ? 0 : 1;
      REQUIRE(in_group <= 1);
      moved += in_group;
    }
    REQUIRE(moved < 10'000);
  }
  return moved;
}

TEST_CASE("a drive goes offline, is abandoned after the grace period, and is taken back if it returns") {
  drive_entry drive;
  const auto state_after = [&](std::optional<duration> down_for, duration time) {
    advance_state(drive, {.down_for = down_for}, to_micros(time), 10min);
    return drive.state;
  };
  CHECK(state_after(1s, 1s) == drive_state::online);
  CHECK(state_after(5s, 5s) == drive_state::offline);
  CHECK(state_after(9min, 9min) == drive_state::offline);
  CHECK(state_after(5s, 11min) == drive_state::abandoned);  // as seen by a monitor that has only just started
  CHECK(state_after(std::nullopt, 12min) == drive_state::online);
}

TEST_CASE("a drive whose path another has taken is abandoned at once") {
  drive_entry drive{.replaced_by = drive_id{2}};
  CHECK(advance_state(drive, {.down_for = 0s}, 0, 10min));
  CHECK(drive.state == drive_state::abandoned);
}

TEST_CASE("a retired drive stays out until it is added again") {
  sample_map sample({4, 2}, 1, 7);
  drive_entry& drive = sample.entry(drive_id{1});
  REQUIRE(drain_drive(sample.map, drive.id, sample.view(), 0));
  CHECK_FALSE(advance_state(drive, {}, 0, 10min));
  CHECK(drive.state == drive_state::draining);
  CHECK(advance_state(drive, {.emptied = true}, 0, 10min));
  CHECK_FALSE(advance_state(drive, {}, 0, 10min));
  CHECK(drive.state == drive_state::abandoned);
  REQUIRE(reinstate_drive(sample.map, drive.id, 0));
  CHECK(drive.state == drive_state::online);
}

TEST_CASE("a drain that would leave too few drives, or too little room, is refused") {
  sample_map sample({4, 2}, 1, 7);
  sample.reports[drive_id{1}].used_bytes = 7 * terabyte;
  CHECK(drain_drive(sample.map, drive_id{1}, sample.view(), 0).is(errc::full));
  REQUIRE(drain_drive(sample.map, drive_id{2}, sample.view(), 0));
  const cluster_map before = sample.map;
  CHECK(drain_drive(sample.map, drive_id{3}, sample.view(), 0).is(errc::invalid));
  CHECK(sample.map == before);
}

TEST_CASE("a lost drive's columns go to others, within the spread") {
  sample_map sample({4, 2}, 3, 4);
  const size_t columns = sample.columns_on(drive_id{1});
  sample.lose(drive_id{1});
  CHECK(rehome_columns(sample.map, sample.view()) == columns);
  CHECK(sample.columns_on(drive_id{1}) == 0);
  CHECK(sample.most_on_a_node() == 2);
}

TEST_CASE("columns stay with a lost drive until one that can take them comes") {
  sample_map sample({4, 2}, 1, 6);
  sample.lose(drive_id{1});
  CHECK(rehome_columns(sample.map, sample.view()) == 0);
  const drive_id added = sample.add_drive("a");
  sample.reports[added].full = true;
  CHECK(rehome_columns(sample.map, sample.view()) == 0);
  sample.reports[added].full = false;
  CHECK(rehome_columns(sample.map, sample.view()) == sample.map.groups.size());
}

TEST_CASE("a new store is balanced to within one column") {
  sample_map sample({4, 2}, GENERATE(1, 3, 4), GENERATE(6, 7));
  CHECK(rebalance_to_the_end(sample) <= 1);
}

TEST_CASE("an added drive takes its share by size, and little else moves") {
  sample_map sample({4, 2}, 1, 12);
  const double size = GENERATE(0.25, 1.0, 2.0);
  const drive_id added = sample.add_drive("a", static_cast<uint64_t>(size * terabyte));
  const auto moved = static_cast<double>(rebalance_to_the_end(sample));
  const double share = 12 * 16 * size / (12 + size);
  CHECK(sample.columns_on(added) == Approx(share).margin(2));
  CHECK(moved <= 1.1 * share + 1);
}

TEST_CASE("new nodes widen the spread, and a store that has outgrown its groups gets more") {
  sample_map sample({4, 2}, 1, 6);
  for (int drive = 0; drive < 12; ++drive) sample.add_drive(drive < 6 ? "b" : "c");
  rebalance_to_the_end(sample);
  CHECK(sample.most_on_a_node() == 2);
  CHECK(sample.map.groups.size() == 48);
}

TEST_CASE("nothing is rebalanced while a drive is away") {
  sample_map sample({4, 2}, 1, 7);
  sample.add_drive("a");
  sample.reports.erase(drive_id{1});
  CHECK(rebalance_to_the_end(sample) == 0);
}

TEST_CASE("widening adds columns and moves none") {
  sample_map sample({4, 2}, 4, 2);
  const auto before = sample.map.groups;
  REQUIRE(widen_policy(sample.map, "STANDARD", {4, 4}, sample.view()));
  for (size_t position = 0; position < before.size(); ++position) {
    auto drives = sample.map.groups[position].drives;
    CHECK(std::set(drives.begin(), drives.end()).size() == 8);
    drives.resize(6);
    CHECK(drives == before[position].drives);
  }
}

TEST_CASE("widening does not take the drive that a dead one's columns need") {
  sample_map sample({4, 2}, 1, 6);
  sample.add_drive("a");
  sample.reports.erase(drive_id{1});
  CHECK(widen_policy(sample.map, "STANDARD", {4, 3}, sample.view()).is(errc::invalid));
}

TEST_CASE("a narrowed group is still spread over the nodes") {
  sample_map sample({10, 4}, 3, 5);
  REQUIRE(convert_policy(sample.map, "STANDARD", {4, 2}, sample.view(), 1));
  CHECK(sample.most_on_a_node() == 2);
  CHECK(converting_from(sample.map, policy_id{0}) == policy{10, 4});
  CHECK(survivable_loss(sample.map, policy_id{0}).nodes == 0);
  CHECK(survivable_loss_in_the_end(sample.map, policy_id{0}).nodes == 1);
}

TEST_CASE("a conversion that would weaken the index of another policy's objects is refused") {
  sample_map sample({4, 2}, 1, 8);
  REQUIRE(add_policy(sample.map, "COLD", {5, 3}));
  begin_using(sample.map, policy_id{1});
  cluster_map trial = sample.map;
  CHECK(convert_policy(trial, "STANDARD", {2, 1}, sample.view(), 1).is(errc::invalid));
  CHECK(convert_policy(sample.map, "STANDARD", {4, 1}, sample.view(), 1));
}

TEST_CASE("the groups of a removed policy follow the first one, and its name is free") {
  sample_map sample({4, 2}, 1, 8);
  REQUIRE(add_policy(sample.map, "COLD", {5, 3}));
  CHECK(remove_policy(sample.map, policy_id{0}, sample.view(), 1).is(errc::invalid));
  REQUIRE(remove_policy(sample.map, policy_id{1}, sample.view(), 1));
  CHECK(find_policy(sample.map, "COLD").is(errc::no_such_policy));
  REQUIRE(convert_policy(sample.map, "STANDARD", {2, 2}, sample.view(), 2));
  CHECK(std::ranges::all_of(sample.map.groups, [](const group& one) { return one.drives.size() == 4; }));
  CHECK(add_policy(sample.map, "COLD", {2, 1}));
}

TEST_CASE("a drive is forgotten only once it has left and another has its columns") {
  sample_map sample({4, 2}, 1, 6);
  CHECK(forget_drive(sample.map, drive_id{1}).is(errc::invalid));
  sample.lose(drive_id{1});
  CHECK(forget_drive(sample.map, drive_id{1}).is(errc::conflict));
  sample.add_drive("a");
  rehome_columns(sample.map, sample.view());
  REQUIRE(forget_drive(sample.map, drive_id{1}));
  CHECK_FALSE(advance_state(sample.entry(drive_id{1}), {}, 0, 10min));
}

TEST_CASE("a drive is found by its path, with its node if several have that path") {
  sample_map sample({1, 1}, 2, 1);
  CHECK(find_drive(sample.map, "/d").is(errc::invalid));
  CHECK(find_drive(sample.map, "/e").is(errc::not_found));
  sample.lose(drive_id{2});
  sample.add_drive("b");
  CHECK(*find_drive(sample.map, "b:/d/") == drive_id{3});
  CHECK(*find_drive(sample.map, "b:/d", true) == drive_id{2});
}

TEST_CASE("a new node is taken for a renamed one only if it has most of that one's drives") {
  sample_map sample({4, 2}, 2, 3);
  const auto holding = [&](const char* name, const std::vector<uint64_t>& ids) {
    std::vector<drive_report> drives;
    for (const uint64_t id : ids) drives.push_back({.drive = drive_id{id}});
    return earlier_name(sample.map, name, drives);
  };
  CHECK(holding("z", {1, 2}) == "a");
  CHECK_FALSE(holding("z", {1, 4}));
  CHECK_FALSE(holding("b", {1, 2, 3}));
}

TEST_CASE("a policy change that cannot be made is refused") {
  sample_map sample({4, 2}, 1, 7);
  const auto widened = [&](const char* name, policy shape) {
    cluster_map copy = sample.map;
    return widen_policy(copy, name, shape, sample.view());
  };
  CHECK(widened("STANDARD", {5, 2}).is(errc::invalid));
  CHECK(widened("STANDARD", {4, 1}).is(errc::invalid));
  CHECK(widened("STANDARD", {4, 4}).is(errc::invalid));
  CHECK(widened("OTHER", {4, 3}).is(errc::no_such_policy));
  CHECK(add_policy(sample.map, "STANDARD", {2, 1}).is(errc::exists));
  CHECK(add_policy(sample.map, "a b", {2, 1}).is(errc::invalid));
  CHECK(add_policy(sample.map, "WIDE", {10, 6}).is(errc::invalid));
}

}  // namespace
}  // namespace strew::test
