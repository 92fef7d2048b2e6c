#include <algorithm>

#include "codec/checksum.hpp"
#include "storage/repair/record_plan.hpp"

#include <catch2/catch.hpp>

#include "storage/placement.hpp"
#include "storage/repair/policy_changes.hpp"
#include "storage/repair/salvage.hpp"
#include "tests/storage/repair/sample_map.hpp"

#include "storage/index_code.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

record_ref first_generation(const sample_map& sample) {
  return *plan_record(sample.map, 5, 1, [](drive_id) { return true; });
}

revision numbered_revision(uint64_t sequence) {
  return {{1, 1}, sequence};
}

TEST_CASE("members that lack the committed revision, or hold it damaged, are behind") {
  const sample_map sample({4, 2}, 1, 6);
  const record_ref record = first_generation(sample);
  member_entries entries(6, list_records::entry{.status = {.held = {{.revision = numbered_revision(2)}}}});
  entries[0]->status.held.push_back({.revision = numbered_revision(3)});  // not committed
  CHECK(newest_committed(record, entries) == numbered_revision(2));
  CHECK(assess_record(record, entries, numbered_revision(2), sample.view()).kind == repair_class{2, 0});

  entries[1]->status.held = {{.revision = numbered_revision(1)}};
  entries[2]->damaged = true;
  const record_health health = assess_record(record, entries, numbered_revision(2), sample.view());
  CHECK(health.kind == repair_class{0, 2});
  CHECK(health.behind == std::vector{record.members[1].drive, record.members[2].drive});
}

TEST_CASE("a record stays where it is while a member is only offline, or nothing better is to be had") {
  sample_map sample({4, 2}, 1, GENERATE(6, 9));
  const record_ref record = first_generation(sample);
  CHECK_FALSE(plan_successor(sample.map, record, sample.view()));
  sample.reports.erase(record.members[0].drive);
  CHECK_FALSE(plan_successor(sample.map, record, sample.view()));
  sample.lose(record.members[0].drive);
  CHECK(plan_successor(sample.map, record, sample.view()).has_value() == (sample.map.drives.size() > 6));
}

TEST_CASE("a record moves once, when there is a reason") {
  sample_map sample({4, 2}, 1, 9);
  const record_ref record = first_generation(sample);
  const drive_id first = record.members[0].drive;
  SECTION("a member is draining") {
    sample.entry(first).state = drive_state::draining;
  }
  SECTION("a member has lost its vote") {
    sample.entry(first).incarnation = sample.reports[first].incarnation = 2;
  }
  SECTION("a policy is stronger") {
    REQUIRE(add_policy(sample.map, "SAFE", {5, 4}));
    begin_using(sample.map, policy_id{1});
  }
  SECTION("there are more nodes") {
    for (const auto* node : {"b", "b", "c", "c"}) sample.add_drive(node);
  }
  plan_index(sample.map);
  const auto successor = plan_successor(sample.map, record, sample.view());
  REQUIRE(successor);
  CHECK(successor->generation == 2);
  CHECK_FALSE(plan_successor(sample.map, *successor, sample.view()));
}

TEST_CASE("a record does not move to members with less to spare") {
  sample_map sample({4, 2}, 1, 12);
  const record_ref record = first_generation(sample);
  REQUIRE(add_policy(sample.map, "SAFE", {7, 5}));
  begin_using(sample.map, policy_id{1});
  std::erase_if(sample.reports, [&](const auto& drive) {
    return std::ranges::find(record.members, drive.first, &member::drive) == record.members.end();
  });
  CHECK_FALSE(plan_successor(sample.map, record, sample.view()));
}

TEST_CASE("salvage takes the newest value that decodes, and says whether a later one may be lost") {
  erasure_coder coder;
  record_remains remains{.record = first_generation(sample_map({2, 1}, 1, 4))};
  const auto hold = [&](uint64_t sequence, std::initializer_list<unsigned> members) {
    const record_value value{.payload = buffer::copy_of(std::to_string(sequence))};
    const auto slices = code_record(coder, remains.record, numbered_revision(sequence), value);
    for (const unsigned position : members) remains.replies[position].held.push_back(slices[position]);
    remains.votes = remains.replies.size();
    return must(salvage_record(coder, {{1, remains}}));
  };
  CHECK_FALSE(hold(1, {0}));

  const auto both = hold(2, {0, 3}).value();
  CHECK(both.payload.view() == "2");
  CHECK(both.latest);
  CHECK_FALSE(both.sound);

  const auto one_ahead = hold(3, {3}).value();
  CHECK(one_ahead.payload.view() == "2");
  CHECK_FALSE(one_ahead.latest);

  CHECK(hold(4, {0, 1, 3}).value().sound);

  std::string newer(encode(record_value()).view());
  newer[0] = format_version + 1;
  const auto slices = coder.encode({2, 2}, buffer::copy_of(newer));
  for (const unsigned position : {0, 1}) {
    remains.replies[position].held.push_back(
        {numbered_revision(5), static_cast<uint32_t>(newer.size()), crc32c(newer), slices[position]});
  }
  CHECK(salvage_record(coder, {{1, remains}}).is(errc::newer_format));
}

}  // namespace
}  // namespace strew::test
