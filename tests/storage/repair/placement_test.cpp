#include "storage/placement.hpp"

#include <algorithm>
#include <catch2/catch.hpp>
#include <set>

#include "storage/record_choice.hpp"
#include "tests/storage/repair/sample_map.hpp"

namespace strew::test {
namespace {

constexpr policy_id standard{0};

bool any_drive(drive_id /*drive*/) {
  return true;
}

TEST_CASE("groups have distinct drives, spread evenly over nodes") {
  const auto [shape, nodes, each, most] = GENERATE(table<policy, size_t, size_t, size_t>({{{4, 2}, 1, 6, 6},
                                                                                          {{4, 2}, 3, 2, 2},
                                                                                          {{4, 2}, 3, 5, 2},
                                                                                          {{4, 2}, 4, 3, 2},
                                                                                          {{10, 6}, 8, 3, 2},
                                                                                          {{1, 2}, 5, 2, 1}}));
  const sample_map sample(shape, nodes, each);
  CHECK(sample.most_on_a_node() == most);
  for (const group& one : sample.map.groups)
    CHECK(std::set(one.drives.begin(), one.drives.end()).size() == shape.width());
  for (const drive_entry& drive : sample.map.drives) CHECK(sample.columns_on(drive.id) == Approx(16).margin(1));
}

TEST_CASE("zones count before nodes") {
  sample_map sample({4, 2});
  for (const auto* node : {"a", "b", "c", "d"}) sample.add_drive(node, terabyte, "big");
  for (const auto* node : {"e", "e", "f", "f"}) sample.add_drive(node, terabyte, node);
  REQUIRE(add_groups(sample.map, standard));
  const loss_limits limits = survivable_loss(sample.map, standard);
  CHECK(limits.zones == 1);
  CHECK(limits.warning.empty());
}

TEST_CASE("a drive twice the size gets about twice the columns") {
  sample_map sample({4, 2});
  for (int drive = 0; drive < 16; ++drive) sample.add_drive("a", drive < 4 ? 2 * terabyte : terabyte);
  REQUIRE(add_groups(sample.map, standard));
  CHECK(sample.columns_on(drive_id{1}) == Approx(2 * sample.columns_on(drive_id{16})).margin(2));
}

TEST_CASE("drives take turns at holding plain data") {
  const sample_map sample({4, 2}, 1, 6);
  std::map<drive_id, size_t> data;
  std::map<drive_id, size_t> first;
  for (const group& one : sample.map.groups) {
    ++first[one.drives[0]];
    for (size_t index = 0; index < 4; ++index) ++data[one.drives[index]];
  }
  for (const drive_entry& drive : sample.map.drives) {
    CHECK(data[drive.id] == Approx(16.0 * 4 / 6).margin(1));
    CHECK(first[drive.id] == Approx(16.0 / 6).margin(1));
  }
}

TEST_CASE("a policy wider than the drives is refused, with both numbers") {
  sample_map sample({4, 2});
  for (int drive = 0; drive < 5; ++drive) sample.add_drive("a");
  const auto added = add_groups(sample.map, standard);
  REQUIRE(added.is(errc::invalid));
  CHECK_THAT(added.error().message, Catch::Contains("needs 6 drives") && Catch::Contains("has 5"));
}

TEST_CASE("a record survives one drive more than the data, as far as a quorum allows") {
  const auto [shape, drives, width, tolerance, threshold] =
      GENERATE(table<policy, size_t, size_t, int, int>({{{4, 2}, 6, 6, 2, 2},
                                                        {{4, 2}, 7, 7, 3, 1},
                                                        {{4, 2}, 16, 8, 3, 2},
                                                        {{10, 6}, 16, 16, 7, 2},
                                                        {{2, 2}, 4, 4, 1, 1},
                                                        {{1, 0}, 1, 1, 0, 1},
                                                        {{1, 2}, 3, 3, 1, 1},
                                                        {{1, 1}, 2, 2, 0, 1}}));
  const auto record = plan_record(sample_map(shape, 1, drives).map, 5, 1, any_drive);
  CHECK(record->members.size() == width);
  CHECK(record->tolerance == tolerance);
  CHECK(record->threshold == threshold);
  CHECK(well_formed(*record));
}

TEST_CASE("a record takes drives that are out only to fill up") {
  const auto above_two = [](drive_id drive) { return raw(drive) > 2; };
  const auto roomy = plan_record(sample_map({4, 2}, 1, 10).map, 5, 1, above_two);
  CHECK(std::ranges::all_of(roomy->members, above_two, &member::drive));

  sample_map tight({4, 2}, 1, 6);
  tight.lose(drive_id{1});
  tight.lose(drive_id{2});
  CHECK(plan_record(tight.map, 5, 1, above_two)->members.size() == 6);
}

TEST_CASE("with too few drives left for a quorum, a record is as wide as they are") {
  sample_map sample({2, 2}, 1, 4);
  sample.lose(drive_id{1});
  sample.lose(drive_id{2});
  const auto record = plan_record(sample.map, 5, 1, [](drive_id drive) { return raw(drive) > 2; });
  CHECK(record->members.size() == 2);
  CHECK(well_formed(*record));

  sample_map wider({4, 2}, 1, 6);
  for (uint64_t drive = 1; drive <= 4; ++drive) wider.lose(drive_id{drive});
  const auto copies = plan_record(wider.map, 5, 1, [](drive_id drive) { return raw(drive) > 4; });
  CHECK((copies->members.size() == 2 && copies->threshold == 1));
}

TEST_CASE("new blobs go to groups whose drives can all be written, by free space") {
  const sample_map sample({2, 1}, 1, 9);
  random_source random(1);
  const auto free_bytes = [](drive_id drive) -> std::optional<uint64_t> {
    if (drive == drive_id{1}) return std::nullopt;
    return drive == drive_id{2} ? terabyte / 10 : terabyte;
  };
  std::map<drive_id, int> chosen;
  for (int blob = 0; blob < 2000; ++blob) {
    const auto ranked = rank_groups(sample.map, standard, free_bytes, random, 3);
    REQUIRE(ranked.size() == 3);
    for (const drive_id drive : sample.map.groups[raw(ranked[0])].drives) ++chosen[drive];
  }
  CHECK(chosen[drive_id{1}] == 0);
  CHECK(chosen[drive_id{2}] > 0);
  CHECK(4 * chosen[drive_id{2}] < chosen[drive_id{5}]);
}

TEST_CASE("a layout that gives less than its policy suggests is warned of") {
  const auto limits_of = [](policy shape, size_t nodes, size_t each) {
    return survivable_loss(sample_map(shape, nodes, each).map, standard);
  };
  CHECK(limits_of({4, 2}, 1, 6).warning.empty());
  CHECK(limits_of({4, 2}, 3, 2).nodes == 1);
  CHECK(limits_of({4, 2}, 3, 2).warning.empty());
  CHECK(limits_of({4, 2}, 6, 1).nodes == 2);
  CHECK(limits_of({4, 2}, 2, 3).nodes == 0);
  CHECK_THAT(limits_of({4, 2}, 2, 3).warning, Catch::Contains("at least 3 nodes"));
  CHECK(limits_of({2, 2}, 1, 4).drives == 1);
  CHECK_THAT(limits_of({2, 2}, 1, 4).warning, Catch::Contains("strew recover"));
}

}  // namespace
}  // namespace strew::test
