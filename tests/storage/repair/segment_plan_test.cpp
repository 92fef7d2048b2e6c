#include <catch2/catch.hpp>

#include "codec/checksum.hpp"
#include "storage/repair/inventory.hpp"
#include "storage/repair/rebuild.hpp"
#include "tests/storage/repair/sample_map.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

using indexes = std::vector<unsigned>;

/// One segment of a 4+2 group whose slice i belongs on drive i + 1, with drive 7 to spare.
struct one_segment {
  one_segment() {
    sample.map.groups = {{policy_id{0}, {}}};
    for (uint64_t drive = 1; drive <= 6; ++drive) sample.map.groups[0].drives.push_back(drive_id{drive});
  }

  void put(unsigned index, drive_id drive, uint8_t k = 4, bool corrupt = false) {
    slices.push_back({drive, {.key = {{group_id{0}, static_cast<uint8_t>(index)}, {}, k}, .corrupt = corrupt}});
  }
  void put_in_place(const indexes& some, uint8_t k = 4) {
    for (const unsigned index : some) put(index, drive_id{index + 1}, k);
  }
  segment_plan plan() const {
    const drive_view view = sample.view();
    return plan_segment(group_layout(sample.map, group_id{0}, view), slices);
  }

  static constexpr drive_id spare{7};
  sample_map sample{{4, 2}, 1, 7};
  std::vector<held_slice> slices;
};

TEST_CASE_METHOD(one_segment, "a whole segment needs nothing") {
  put_in_place({0, 1, 2, 3, 4, 5});
  CHECK(plan().kind == repair_class{2, 0});
  CHECK_FALSE(plan().has_work());
}

TEST_CASE_METHOD(one_segment, "remains in a column that the group no longer has are moved off a drive that leaves") {
  sample.map.drives.back().retired = true;
  put(8, spare, 10);
  CHECK(plan().copies.size() == 1);
  CHECK(plan().surplus.empty());
  put(8, drive_id{3}, 10);
  CHECK(plan().copies.empty());
  CHECK(plan().surplus.at(0).drive == spare);
  CHECK(plan().replacements.at(0).drive == drive_id{3});
}

TEST_CASE_METHOD(one_segment, "only missing and corrupt slices are rebuilt, and only the missing are in doubt") {
  put_in_place({0, 2, 3, 5});
  put(4, drive_id{5}, 4, true);
  CHECK(plan().kind == repair_class{0, 2});
  CHECK(plan().rebuilds == indexes{1, 4});
  CHECK(plan().absent == index_set(0b10));
}

TEST_CASE_METHOD(one_segment, "nothing is rebuilt for a drive that is offline or full") {
  put_in_place({2, 3, 4, 5});
  sample.reports.erase(drive_id{1});
  sample.reports[drive_id{2}].full = true;
  CHECK(plan().kind == repair_class{0, 2});
  CHECK_FALSE(plan().has_work());
}

TEST_CASE_METHOD(one_segment, "a stray is copied, and removed only once its copy is there") {
  put_in_place({1, 2, 3, 4, 5});
  put(0, spare);
  CHECK(plan().kind == repair_class{2, 0});
  CHECK(plan().copies.size() == 1);
  CHECK(plan().rebuilds.empty());
  CHECK(plan().surplus.empty());

  put(0, drive_id{1}, 4, true);
  CHECK(plan().surplus.empty());

  slices.back().info.corrupt = false;
  REQUIRE(plan().surplus.size() == 1);
  CHECK(plan().surplus[0].drive == spare);
  REQUIRE(plan().replacements.size() == 1);
  CHECK(plan().replacements[0].drive == drive_id{1});
}

TEST_CASE_METHOD(one_segment, "a stray of a damaged segment stays, unless its drive is retired") {
  put_in_place({0, 1, 2, 3, 4});
  put(0, spare);
  sample.reports.erase(drive_id{6});
  CHECK(plan().surplus.empty());
  sample.entry(spare).retired = true;
  CHECK(plan().surplus.size() == 1);
}

TEST_CASE_METHOD(one_segment, "two slices on one drive count as one for tolerance") {
  put_in_place({0, 1, 2, 3, 4});
  put(5, drive_id{1});
  CHECK(plan().kind == repair_class{1, 1});
}

TEST_CASE_METHOD(one_segment, "a lowered segment is coded again once every drive is back, and then removed") {
  put_in_place({0, 1, 2}, 2);
  const drive_report away = sample.reports.extract(drive_id{6}).mapped();
  CHECK(plan().k == 2);
  CHECK(plan().rebuilds == indexes{3, 4});

  sample.reports[drive_id{6}] = away;
  CHECK(plan().k == 4);
  CHECK(plan().rebuilds.size() == 6);

  put_in_place({0, 1, 2, 3, 4});
  CHECK(plan().rebuilds == indexes{5});
  CHECK(plan().surplus.empty());

  put_in_place({5});
  CHECK(plan().surplus.size() == 3);
  CHECK(plan().replacements.size() == 6);
}

TEST_CASE_METHOD(one_segment, "the slices of a former code stay until every slice of the new one is in place") {
  auto drives = sample.map.groups[0].drives;
  drives.push_back(spare);
  sample.map.groups[0].former = {{.k = 5, .drives = drives}};
  put_in_place({0, 1, 2, 3, 4, 5, 6}, 5);
  CHECK(plan().kind == repair_class{2, 0});
  CHECK(plan().rebuilds.size() == 6);
  put_in_place({0, 1, 2, 3, 4});
  CHECK(plan().rebuilds == indexes{5});
  CHECK(plan().surplus.empty());
  sample.reports[drive_id{6}].full = true;
  CHECK_FALSE(plan().has_work());
  CHECK(plan().awaits_conversion);
  put_in_place({5});
  CHECK(plan().surplus.size() == 7);
  CHECK(plan().replacements.size() == 6);
}

TEST_CASE_METHOD(one_segment, "what cannot be decoded is moved but never removed") {
  put_in_place({0, 1});
  put(1, spare);
  put(2, spare);
  CHECK(plan().kind == repair_class{-1, 3});
  CHECK(plan().rebuilds.empty());
  CHECK(plan().copies.size() == 1);
  CHECK(plan().surplus.empty());
}

TEST_CASE_METHOD(one_segment, "only the cells that differ are listed") {
  const drive_view view = sample.view();
  const group_layout group(sample.map, group_id{0}, view);
  std::vector<column_holder> holders;
  std::vector<std::vector<cell_digest>> pages(6);
  for (uint8_t index = 0; index < 6; ++index) {
    holders.push_back({drive_id{index + 1U}, index});
    for (uint64_t period = 0; period < 8; ++period)
      pages[index].push_back({{bucket_id{9}, period}, {10, 0, period}, 0, 4});
  }
  pages[0][1].good.hash = 99;
  pages[3][2].corrupt = 1;
  pages[4][4].lowest_k = 3;
  pages[5].erase(pages[5].begin() + 6);
  const auto all = [](bucket_id) { return true; };
  const cell_verdict verdict = compare_cell_pages(group, holders, pages, std::nullopt, all);
  CHECK(verdict.complete_segments == 40);
  std::vector<std::pair<uint64_t, uint64_t>> periods;
  for (const auto& [from, to] : verdict.differing) periods.emplace_back(from.blob.stamp >> 26U, to.blob.stamp >> 26U);
  CHECK(periods == decltype(periods){{1, 2}, {4, 4}, {6, 6}});

  const auto end = page_end(pages, 8, &cell_digest::cell);
  CHECK(compare_cell_pages(group, holders, pages, end, all).complete_segments == 30);
}

TEST_CASE("rebuilt slices equal those that were written, at any revision") {
  const size_t size = GENERATE(1, 5, 4096, 100'001);
  const unsigned source_k = GENERATE(1, 3, 4);
  erasure_coder coder;
  const buffer segment = random_bytes(size, size);
  const auto written = coder.encode({source_k, 6 - source_k}, segment);
  slice_set have;
  for (unsigned index = 6 - source_k; index < 6; ++index) have[index] = written[index];
  const slice_info source{.key = {{}, {}, static_cast<uint8_t>(source_k)},
                          .segment_size = static_cast<uint32_t>(size),
                          .segment_crc = crc32c(segment.view())};
  const auto full = coder.encode({4, 2}, segment);
  CHECK(*rebuild_slices(coder, source, have, 4, indexes{0, 5}) == std::vector{full[0], full[5]});

  std::string wrong(have[5].view());
  wrong[0] = static_cast<char>(~wrong[0]);
  have[5] = buffer::copy_of(wrong);
  CHECK(rebuild_slices(coder, source, have, 4, indexes{0}).is(errc::corrupt));
}

}  // namespace
}  // namespace strew::test
