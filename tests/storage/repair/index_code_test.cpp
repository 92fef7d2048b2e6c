#include "storage/index_code.hpp"

#include <catch2/catch.hpp>

#include "storage/format_level.hpp"
#include "storage/placement.hpp"
#include "storage/repair/policy_changes.hpp"
#include "tests/storage/repair/sample_map.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

unsigned index_k_of(const cluster_map& map, uint32_t policy) {
  return std::ranges::find(map.groups, policy_id{policy}, &group::policy)->index_k;
}

TEST_CASE("the index survives one drive more than the data, and as many nodes") {
  const auto [shape, nodes, k] =
      GENERATE(table<policy, size_t, unsigned>({{{4, 2}, 3, 3}, {{10, 2}, 6, 9}, {{2, 1}, 3, 1}, {{4, 0}, 1, 3}}));
  const sample_map sample(shape, nodes, 12 / nodes);
  CHECK(sample.map.index.goal.drives == shape.m + 1);
  CHECK(index_k_of(sample.map, 0) == k);
  CHECK(survivable_loss(sample.map, policy_id{0}).nodes == sample.map.index.goal.nodes);
}

TEST_CASE("a policy changes nothing until it is used, and then weakens nothing") {
  sample_map sample({4, 2}, 3, 4);
  const auto before = sample.map.index;
  must(add_policy(sample.map, "WIDE", {8, 3}));
  plan_index(sample.map);
  CHECK(sample.map.index == before);
  CHECK(index_k_of(sample.map, 0) == 3);
  CHECK(survivable_loss(sample.map, policy_id{1}).drives == 3);

  begin_using(sample.map, policy_id{1});
  CHECK(sample.map.index.goal == losses{.zones = 1, .nodes = 1, .drives = 4});
  CHECK(index_k_of(sample.map, 0) == 2);
  CHECK(sample.map.groups.front().former_index_k == 3);
  CHECK(survivable_loss(sample.map, policy_id{0}).nodes == 1);
}

TEST_CASE("the index moves to wider groups where its own cannot reach the goal") {
  sample_map sample({4, 2}, 1, 16);
  must(add_policy(sample.map, "ARCHIVE", {10, 6}));
  begin_using(sample.map, policy_id{1});
  CHECK(sample.map.index.home == policy_id{1});
  CHECK(index_k_of(sample.map, 1) == 9);
  CHECK(index_k_of(sample.map, 0) == 2);
  CHECK(survivable_loss(sample.map, policy_id{1}).drives == 6);
}

TEST_CASE("the index of the first release is known to be exposed until it has been coded again") {
  sample_map sample({4, 2}, 3, 4);
  must(add_policy(sample.map, "WIDE", {8, 3}));
  settle_map(sample.map, 77);
  const group& wide = sample.map.groups.back();
  CHECK(wide.index_k == 7);
  CHECK(index_is_exposed(sample.map, topology(sample.map), wide));
  CHECK(survivable_loss(sample.map, policy_id{0}).nodes == 0);
  for (group& one : sample.map.groups) one.former_index_k = 0;
  CHECK(survivable_loss(sample.map, policy_id{0}).nodes == 1);
}

TEST_CASE("the format level rises once every node can work at the next, and never falls") {
  sample_map sample({4, 2}, 3, 2);
  auto& map = sample.map;
  CHECK(encode_map(map).data()[0] == 1);
  settle_map(map, 0);
  CHECK(encode_map(map).data()[0] == lowest_working_level);

  const uint8_t next = this_release.format_level + 1;
  map.nodes[0].format_level = map.nodes[1].format_level = next;
  map.nodes[2].format_level = this_release.format_level;
  settle_map(map, 0);
  CHECK(decode<cluster_map>(encode_map(map)));
  map.nodes[2].format_level = next;
  settle_map(map, 0);
  CHECK(decode<cluster_map>(encode_map(map)).is(errc::newer_format));
  map.nodes[2].format_level = this_release.format_level;
  CHECK(agreed_level(map) == next);
}

}  // namespace
}  // namespace strew::test
