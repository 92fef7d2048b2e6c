// Drives whose writes have failed, or whose file system takes none.

#include "tests/storage/drive/drive_rig.hpp"

namespace strew::test {
namespace {

struct failed_drive : fake_drive {
  static constexpr revision first{{1, 1}, 1};
  static constexpr revision second{{1, 1}, 2};

  explicit failed_drive(uint64_t seed = 1) : fake_drive(seed) {
    must(drive.put(1, 9000));
    must(drive.change(drive_rig::revision_of(record, first, 500)));
  }

  /// As a unit does once the disk takes writes again.
  void recover() {
    disk->inject = {};
    must(drive->try_writing(1));
    must(drive->disown_unsynced());
    must(drive.reopen());
    must(drive->renew_logs());
  }

  std::unique_ptr<drive_store> open_to_read() {
    disk->kill_process();
    disk->inject.read_only = true;
    return must(drive_store::open_to_read(must(examine_drive(disks, "drive")), 99, false, "a test says so"));
  }

  const record_ref record = drive_rig::record(5);
};

}  // namespace

TEST_CASE("nothing that a failed sync covered counts after reopening, though the cache goes on showing it") {
  failed_drive rig(GENERATE(range(1U, 9U)));
  const bool slice = GENERATE(true, false);
  rig.disk->inject = {.syncs_fail = true, .cache_is_stuck = true};
  CHECK_FALSE(
      (slice ? rig.drive.put(2, 30'000) : rig.drive.change(drive_rig::revision_of(rig.record, rig.second, 9000))).ok());
  CHECK_FALSE(rig.drive->try_writing(1).ok());
  rig.disk->inject.syncs_fail = false;
  must(rig.drive->disown_unsynced());
  must(rig.drive.reopen());
  CHECK(rig.drive.get(2).is(errc::not_found));
  CHECK(must(rig.drive.status(rig.record)).held.size() == 1);

  must(rig.drive.put(2, 30'000));
  rig.disk->cut_power();
  must(rig.drive.reopen());
  CHECK(must(rig.drive.get(2)) == numbered_slice(2, 30'000).bytes);
  CHECK(rig.drive->records().incarnation() == first_incarnation);
  CHECK(rig.drive->health().errors() == 0);
}

TEST_CASE("a batch that was written and then refused for lack of room does not come back with a power cut") {
  failed_drive rig(GENERATE(range(1U, 33U)));
  // Its payload fits, and only its header does not.
  const uint64_t room = rig.drive->sizes().must_leave(space_claim::ordinary) + page_bytes;
  rig.disk->inject.foreign_bytes = rig.disk->capacity_bytes() - rig.disk->used_bytes() - room;
  const uint64_t changes = rig.disk->seen.changes;
  REQUIRE(rig.drive.put(2, page_bytes).is(errc::full));
  REQUIRE(rig.disk->seen.changes > changes);
  rig.disk->cut_power();
  must(rig.drive.reopen());
  CHECK(rig.drive.get(2).is(errc::not_found));
}

TEST_CASE("a label whose sync failed is written again") {
  failed_drive rig(GENERATE(range(1U, 9U)));
  rig.disk->inject.syncs_fail = true;
  CHECK_FALSE(rig.drive->tend().ok());
  rig.disk->inject.syncs_fail = false;
  must(rig.drive->disown_unsynced());
  const auto& extent = rig.disk->file("extent-00000001.strew");
  CHECK(extent.durable == extent.cached);
}

TEST_CASE("a reopened drive writes to files whose names it has synced itself") {
  failed_drive rig;
  rig.disk->inject.writes_fail = true;
  CHECK_FALSE(rig.drive.put(2, 100).ok());
  rig.recover();
  CHECK(rig.disk->name_like("records") == "records-00000002.strew");
  CHECK(rig.disk->name_like("extent-00000002").has_value());
  CHECK(must(rig.drive.get(1)) == numbered_slice(1, 9000).bytes);
  CHECK(must(rig.drive.status(rig.record)).held.size() == 1);
}

TEST_CASE("a log that was cut short is not made to look whole") {
  failed_drive rig;
  rig.disk->shorten("extent-00000001.strew", 10'000);
  CHECK(rig.drive->disown_unsynced().is(errc::wrong_drive));
  CHECK(rig.disk->file("extent-00000001.strew").cached.size() == 10'000);
}

TEST_CASE("a read-only drive gives its slices and records, whatever became of its index") {
  failed_drive rig;
  if (GENERATE(false, true)) {
    rig.drive->settle();
    rig.disk->inject.index_damaged = GENERATE(false, true);
  }
  const uint64_t changes = rig.disk->seen.changes - rig.disk->seen.failed_writes;
  const auto drive = rig.open_to_read();
  const std::array wanted{wanted_range{must(drive->slices().locate(numbered_key(1)))}};
  CHECK(*must(drive->slices().read(wanted).front()).bytes == numbered_slice(1, 9000).bytes);
  CHECK(drive->records().incarnation() == first_incarnation);
  CHECK(drive->records().load(must(drive->records().find(rig.record, 0))).held ==
        std::vector{drive_rig::revision_of(rig.record, rig.first, 500).value});
  CHECK(drive->slices().apply({numbered_slice(2, 10)}).front().is(errc::read_only));
  CHECK(drive->records().apply({fence_record{rig.record, 0, {2, 1}}}).front().is(errc::read_only));
  drive->settle();
  CHECK(rig.disk->seen.changes - rig.disk->seen.failed_writes == changes);
}

TEST_CASE("a read-only drive has no say in a record whose last revision it could not sync") {
  failed_drive rig;
  const auto other = drive_rig::record(6);
  rig.disk->inject.steps_to_live = 1;
  CHECK_FALSE(rig.drive.change(drive_rig::revision_of(other, rig.second, 500)).ok());
  const auto drive = rig.open_to_read();
  CHECK(drive->records().status(other, 0).is(errc::unavailable));
  CHECK(must(drive->records().status(rig.record, 0)).held.size() == 1);
}

}  // namespace strew::test
