#include "actors/unit/unit.hpp"

#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

void start_only_units(node_context& node, const node_settings& settings, file_system& disks) {
  const auto& paths = settings.find(node.name())->drives;
  for (size_t i = 0; i < paths.size(); ++i) {
    node.routes().attach(node.local<role::unit>(i), node.world().launch(make_unit(node, i, paths[i], disks)));
  }
}

/// A node with two units and no other actor.
struct lone_units : sim_cluster {
  static constexpr cluster_id home{9};

  lone_units() : sim_cluster({.nodes = 1, .drive_bytes = uint64_t{32} << 20U, .start = start_only_units}) {}

  drive_report format(const std::string& at, cluster_id cluster = home) {
    must(call(at, format_drive{describe(at).drive, cluster}));
    return describe(at);
  }

  bool becomes(drive_condition condition) {
    return poll_until([&] { return describe(path).condition == condition; }, 10s, 100ms);
  }

  static put_slice slice_for(drive_id drive, uint32_t number, size_t size = 10'000) {
    return {drive, {.key = {.segment = {.number = number}, .k = 4}}, random_bytes(size, number)};
  }
  static get_slice whole(const put_slice& stored) { return {stored.drive, stored.info.key, 0, UINT32_MAX}; }
  static write_record first_write(const drive_report& drive) {
    return {{raw(home), 1, {{drive.drive, drive.incarnation}}, 0, 1}, 0, {{{1, 1}, 1}, 50, 0, random_bytes(50, 1)}, {}};
  }

  const std::string path = "a/0";
};

}  // namespace

TEST_CASE_METHOD(lone_units, "a unit leaves an absent path alone, and formats it with the identity it promised") {
  const auto before = describe(path);
  run_for(5s);
  CHECK(before.condition == drive_condition::absent);
  CHECK(disks.disks().empty());
  CHECK(call(path, format_drive{drive_id{1}, home}).is(errc::wrong_drive));
  const auto after = format(path);
  CHECK(after.condition == drive_condition::working);
  CHECK(after.drive == before.drive);
  CHECK(after.incarnation == before.incarnation);
}

TEST_CASE_METHOD(lone_units, "a drive takes records before it joins a cluster, slices only after, and joins once") {
  const auto drive = format(path, {});
  CHECK(drive.condition == drive_condition::blank);
  must(call(path, first_write(drive)));
  CHECK(call(path, slice_for(drive.drive, 1)).is(errc::wrong_drive));
  format(path);
  must(call(path, slice_for(drive.drive, 1)));
  cut_power(0);
  restart(0);
  CHECK(call(path, format_drive{drive.drive, cluster_id{10}}).is(errc::conflict));
  CHECK(must(call(path, describe_drive{})).maps == std::vector{first_write(drive).record});
}

TEST_CASE_METHOD(lone_units, "a fence answers with the slices held, and a lower epoch is then told so") {
  auto write = first_write(format(path));
  CHECK(must(call(path, write)).promised == write.value.revision.epoch);
  CHECK(must(call(path, fence_record{write.record, 0, {2, 1}})).status.held == std::vector{write.value});
  ++write.value.revision.sequence;
  CHECK(must(call(path, write)).promised == epoch{2, 1});
  must(call(path, raise_floor{write.record, 0, write.value.revision}));
  CHECK(must(call(path, read_record{write.record, 0, true})).status == record_status{{2, 1}, write.value.revision, {}});
}

TEST_CASE_METHOD(lone_units,
                 "a stalled disk delays neither a description nor a record's status, and bounds its queue") {
  const auto drive = format(path);
  slow_drive(path, 1min);
  const auto write = start(caller().ask(unit_at(path), first_write(drive), 5min));
  std::shared_ptr<std::optional<result<put_slice::reply>>> last;
  for (uint32_t number = 0; number < 5500; ++number) {
    last = start(caller().ask(unit_at(path), slice_for(drive.drive, number, 8), 5min));
  }
  run_for(1s);
  CHECK(describe(path).condition == drive_condition::working);
  CHECK(must(call(path, read_record{first_write(drive).record, 0, false})).status == record_status{});
  CHECK_FALSE(write->has_value());
  CHECK(last->value().is(errc::overloaded));
}

TEST_CASE_METHOD(lone_units, "a read waits for its hold") {
  const auto stored = slice_for(format(path).drive, 1);
  must(call(path, stored));
  auto request = whole(stored);
  request.hold_micros = 40'000;
  const auto asked = world.now();
  CHECK(must(call(path, request)).bytes == stored.bytes);
  CHECK(to_micros(world.now() - asked) / 1000 == 40);
}

TEST_CASE_METHOD(lone_units, "damage that a read finds is marked, and stays so through a power cut") {
  const auto stored = slice_for(format(path).drive, 1);
  must(call(path, stored));
  corrupt_slice(path, stored.info.key, 5000);
  const uint64_t changes = describe(path).changes;
  CHECK(call(path, whole(stored)).is(errc::corrupt));
  CHECK(describe(path).changes != changes);
  CHECK(describe(path).errors == 1);
  run_for(2s);
  cut_power(0);
  restart(0);
  CHECK(slices_at(path).front().corrupt);
}

TEST_CASE_METHOD(lone_units,
                 "a bad sector marks a slice until a check passes, and a disk that reads nothing marks none") {
  const auto stored = slice_for(format(path).drive, 1);
  must(call(path, stored));
  disk(path).inject.reads_fail = true;
  CHECK(call(path, whole(stored)).is(errc::io));
  disk(path).inject.reads_fail = false;
  CHECK_FALSE(slices_at(path).front().corrupt);
  auto& bad_pages = disk(path).file(*disk(path).name_like("extent")).bad_pages;
  bad_pages = {3};
  CHECK(call(path, whole(stored)).is(errc::io));
  bad_pages.clear();
  CHECK(slices_at(path).front().corrupt);
  must(call(path, find_slices{stored.drive, {}, stored.info.key.segment, true}));
  CHECK_FALSE(slices_at(path).front().corrupt);
}

TEST_CASE_METHOD(lone_units, "a drive that is taken away is absent, and an empty one in its place is new") {
  const auto drive = format(path).drive;
  const auto old = remove_drive(path);
  CHECK_FALSE(call(path, slice_for(drive, 1)).ok());
  CHECK(becomes(drive_condition::absent));
  replace_drive(path);
  CHECK(becomes(drive_condition::blank));
  CHECK(describe(path).drive != drive);
  CHECK(disk(path).seen.changes == 0);
  disks.mount(path, old);
  CHECK(becomes(drive_condition::working));
  CHECK(describe(path).drive == drive);
}

TEST_CASE_METHOD(lone_units, "drives swapped between paths are followed") {
  const auto stored = slice_for(format(path).drive, 1);
  format("a/1");
  must(call(path, stored));
  disks.mount(path, disks.mount("a/1", disks.at(path)));
  CHECK(poll_until([&] { return call("a/1", whole(stored)).ok(); }, 10s));
  CHECK(poll_until([&] { return call(path, whole(stored)).is(errc::wrong_drive); }, 10s));
}

TEST_CASE_METHOD(lone_units, "an index that fails while in use is rebuilt") {
  const auto stored = slice_for(format(path).drive, 1);
  must(call(path, stored));
  REQUIRE(poll_until([&] { return disk(path).name_like("index").has_value(); }));
  disk(path).inject.index_damaged = true;
  CHECK(call(path, whole(stored)).is(errc::unavailable));
  CHECK(poll_until([&] { return call(path, whole(stored)).ok(); }, 10s));
}

TEST_CASE_METHOD(lone_units, "a unit gives dead space back unasked, and then falls idle") {
  const auto drive = format(path).drive;
  remove_slices most{.drive = drive};
  for (uint32_t number = 0; number < 40; ++number) {
    must(call(path, slice_for(drive, number, 100'000)));
    if (number % 4 != 0) most.keys.push_back(slice_for(drive, number, 0).info.key);
  }
  must(call(path, most));
  CHECK(poll_until([&] { return disk(path).used_bytes() < 1'600'000; }));
  run_for(15s);
  const auto before = disk(path).seen;
  run_for(1min);
  CHECK(disk(path).seen.changes == before.changes);
  CHECK(disk(path).seen.reads == before.reads);
}

TEST_CASE_METHOD(lone_units, "a scrub reports its pass, and finds damage that no read has met") {
  const auto drive = format(path).drive;
  for (uint32_t number = 0; number < 4; ++number) must(call(path, slice_for(drive, number)));
  corrupt_slice(path, slice_for(drive, 3).info.key);
  CHECK(must(call(path, scrub_drive{drive, 0, false})).remaining_bytes == 0);
  const auto first = must(call(path, scrub_drive{drive, 15'000, true}));
  CHECK(first.checked_bytes == 20'000);
  CHECK(first.remaining_bytes >= 20'000);
  CHECK(must(call(path, scrub_drive{drive, 1'000'000, false})) == scrub_drive::reply{20'000, 0, 1, first.pass_started});
}

TEST_CASE_METHOD(lone_units, "a drive that fails its test is read-only") {
  const auto drive = format(path).drive;
  must(call(path, test_drive{drive}));
  disk(path).inject.syncs_fail = true;
  CHECK_FALSE(call(path, test_drive{drive}).ok());
  CHECK(describe(path).condition == drive_condition::read_only);
}

TEST_CASE_METHOD(lone_units,
                 "a drive whose sync failed is read meanwhile, and comes back without what the sync covered") {
  const auto drive = format(path);
  const auto stored = slice_for(drive.drive, 1);
  const auto refused = slice_for(drive.drive, 2);
  must(call(path, stored));
  disk(path).inject = {.syncs_fail = true, .cache_is_stuck = true};
  CHECK_FALSE(call(path, refused).ok());
  const uint64_t failures = disk(path).seen.failed_syncs;
  run_for(2min);
  CHECK(disk(path).seen.failed_syncs - failures < 15);
  CHECK(must(call(path, whole(stored))).bytes == stored.bytes);

  disk(path).inject.syncs_fail = false;
  REQUIRE(poll_until([&] { return describe(path).condition == drive_condition::working; }, 20s));
  CHECK(call(path, whole(refused)).is(errc::not_found));
  CHECK(disk(path).name_like("extent-00000002").has_value());
  CHECK(describe(path).incarnation == drive.incarnation);
  CHECK(describe(path).errors > 0);
}

TEST_CASE_METHOD(lone_units, "a disk that hangs is reported, and nothing more waits for it") {
  const auto stored = slice_for(format(path).drive, 1);
  must(call(path, stored));
  hang_drive(path, {"slices"});
  const auto waiting = start(caller().ask(unit_at(path), slice_for(stored.drive, 2), 5min));
  REQUIRE(poll_until([&] { return describe(path).condition == drive_condition::read_only; }, 12s, 250ms));
  CHECK(call(path, slice_for(stored.drive, 3)).is(errc::unavailable));
  CHECK(must(call(path, whole(stored))).bytes == stored.bytes);
  hang_drive(path, {});
  CHECK(becomes(drive_condition::working));
  CHECK(waiting->has_value());
}

TEST_CASE_METHOD(lone_units, "a drive is closed only if it is as its keeper saw it, and gives way to a new one") {
  const auto before = format(path);
  must(call(path, slice_for(before.drive, 1)));
  CHECK(call(path, close_drive{before.drive, before.changes}).is(errc::conflict));
  must(call(path, close_drive{before.drive, describe(path).changes}));
  run_for(3s);
  CHECK(describe(path).condition == drive_condition::closed);
  CHECK(disks.open_directory(path, nullptr).ok());
  SECTION("opened again") {
    must(call(path, open_drive{}));
    CHECK(slices_at(path).size() == 1);
  }
  SECTION("replaced") {
    replace_drive(path);
    CHECK(becomes(drive_condition::blank));
  }
}

}  // namespace strew::test
