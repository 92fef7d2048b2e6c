#include "storage/repair/capacity.hpp"

#include <catch2/catch.hpp>

#include "storage/placement.hpp"
#include "storage/repair/column_moves.hpp"
#include "storage/topology.hpp"
#include "tests/storage/repair/sample_map.hpp"

namespace strew::test {
namespace {

using sizes_by_node = std::vector<std::vector<uint64_t>>;

/// Sizes are in terabytes.
sample_map store_of(policy shape, const sizes_by_node& nodes) {
  sample_map sample(shape);
  for (size_t node = 0; node < nodes.size(); ++node) {
    for (const uint64_t size : nodes[node]) {
      const drive_id drive = sample.add_drive(std::string(1, static_cast<char>('a' + node)), size * terabyte);
      sample.reports[drive].capacity_bytes = size * terabyte;
    }
  }
  REQUIRE(add_groups(sample.map, policy_id{0}));
  while (rebalance_columns(sample.map, sample.view())) continue;
  return sample;
}

double usable_terabytes(const sample_map& sample, policy shape) {
  return static_cast<double>(usable_bytes(sample.map, shape, spare_bytes(sample.map, sample.view()))) / terabyte;
}

/// Places segments as a writer does, until every group has a full drive.
double terabytes_until_full(const sample_map& sample, policy shape) {
  constexpr uint64_t slice = terabyte / 100;
  bytes_by_drive spare = spare_bytes(sample.map, sample.view());
  const auto is_full = [&](drive_id drive) { return spare.at(drive) < slice; };
  const auto free_bytes = [&](drive_id drive) {
    return is_full(drive) ? std::nullopt : std::optional(spare.at(drive));
  };
  random_source random(1);
  for (double stored = 0;; stored += static_cast<double>(slice * shape.k) / terabyte) {
    const auto& drives = sample.map.groups[raw(rank_groups(sample.map, {}, free_bytes, random, 1).at(0))].drives;
    if (std::ranges::any_of(drives, is_full)) return stored;
    for (const drive_id drive : drives) spare[drive] -= slice;
  }
}

TEST_CASE("unequal drives take about as much as is said to fit") {
  const sizes_by_node nodes =
      GENERATE(sizes_by_node{{1, 1, 1, 2, 2, 2, 4}}, sizes_by_node{{1, 2, 2, 3, 4, 4, 6, 8}},
               sizes_by_node{{1, 4}, {2, 2, 2}, {1, 1, 8}}, sizes_by_node{{2, 2, 2, 2, 2, 2}, {1}},
               sizes_by_node{{4, 4}, {4, 4}, {4, 2}, {1, 1}});
  CAPTURE(nodes);
  const sample_map sample = store_of({4, 2}, nodes);
  CHECK(terabytes_until_full(sample, {4, 2}) == Approx(usable_terabytes(sample, {4, 2})).epsilon(0.07));
}

TEST_CASE("what fits is limited by the smallest drives that every segment needs") {
  CHECK(usable_terabytes(store_of({4, 2}, {{1, 1, 1, 2, 2, 2, 4}}), {4, 2}) == Approx(6).epsilon(0.01));
  CHECK(usable_terabytes(store_of({2, 1}, {{8, 8}, {8, 8}, {1}}), {2, 1}) == Approx(2).epsilon(0.01));
}

TEST_CASE("drives on one file system share its room") {
  sample_map sample = store_of({4, 2}, {{6, 6, 6, 6, 6, 6}});
  for (auto& [drive, report] : sample.reports) report.mount = "/srv";
  CHECK(usable_terabytes(sample, {4, 2}) == Approx(4).epsilon(0.01));
  sample.reports.erase(drive_id{1});
  sample.reports.erase(drive_id{2});
  CHECK(usable_terabytes(sample, {4, 2}) == Approx(4).epsilon(0.01));
}

TEST_CASE("the drive to add goes where room is shortest") {
  const auto best_for = [](const sizes_by_node& nodes) {
    const sample_map sample = store_of({2, 1}, nodes);
    return best_addition(sample.map, {2, 1}, spare_bytes(sample.map, sample.view()));
  };
  const auto one = best_for({{4, 4}, {4}, {4, 4}});
  CHECK(one.nodes == std::vector<std::string>{"b"});
  CHECK(one.drive_bytes == 4 * terabyte);
  CHECK(static_cast<double>(one.gain_bytes) / terabyte == Approx(8).epsilon(0.01));
  CHECK(best_for({{4}, {4, 4}, {4}}).nodes == std::vector<std::string>{"a", "c"});
  CHECK(best_for({{4, 4}, {4, 2}, {4, 4}}).drive_bytes == 2 * terabyte);
}

TEST_CASE("only a large change in what others store moves the shares") {
  sample_map sample = store_of({4, 2}, {{8, 8, 8, 8, 8, 8, 8}});
  drive_report& report = sample.reports[drive_id{1}];
  report.used_bytes = 3 * terabyte;
  report.free_bytes = (5 * terabyte) - (terabyte / 2);
  CHECK_FALSE(note_foreign_bytes(sample.map, sample.view()));
  report.free_bytes = terabyte;
  REQUIRE(note_foreign_bytes(sample.map, sample.view()));
  CHECK_FALSE(note_foreign_bytes(sample.map, sample.view()));
  while (rebalance_columns(sample.map, sample.view())) continue;
  CHECK(sample.columns_on(drive_id{1}) == Approx(sample.columns_on(drive_id{2}) / 2).margin(1));
}

}  // namespace
}  // namespace strew::test
