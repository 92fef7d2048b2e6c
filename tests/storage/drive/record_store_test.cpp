#include "tests/storage/drive/drive_rig.hpp"

namespace strew::test {
namespace {

revision step(uint64_t sequence) {
  return {{1, 1}, sequence};
}

/// A drive that has taken three revisions of one record, each in its own batch.
struct written_drive : fake_drive {
  written_drive() {
    for (uint64_t sequence = 1; sequence <= 3; ++sequence) must(drive.change(write(sequence)));
  }
  write_record write(uint64_t sequence) const { return drive_rig::revision_of(record, step(sequence), 1000); }
  std::string log() const { return *disk->name_like("records"); }

  record_ref record = drive_rig::record(1);
};

}  // namespace

TEST_CASE("a record log that may have forgotten gives the drive a new incarnation, for good") {
  written_drive rig;
  rig.drive.close();
  SECTION("a damaged header in the middle") {
    rig.disk->rot(rig.log(), labels_bytes + page_bytes + 20);
  }
  SECTION("a damaged last header") {
    rig.disk->rot(rig.log(), labels_bytes + (2 * page_bytes) + 20);
  }
  SECTION("a bad sector") {
    rig.disk->file(rig.log()).bad_pages = {3};
  }
  SECTION("a file cut between two batches") {
    rig.disk->shorten(rig.log(), labels_bytes + (2 * page_bytes));
  }
  SECTION("both labels damaged") {
    rig.disk->rot(rig.log(), 0, labels_bytes);
  }
  SECTION("a missing file") {
    rig.disk->erase(rig.log());
  }
  must(rig.drive.reopen());
  const uint64_t incarnation = rig.drive->records().incarnation();
  CHECK(incarnation != first_incarnation);
  CHECK(rig.drive.status(rig.record).is(errc::wrong_drive));
  CHECK(rig.drive.change(rig.write(4)).is(errc::wrong_drive));
  rig.disk->cut_power();
  must(rig.drive.reopen());
  CHECK(rig.drive->records().incarnation() == incarnation);
}

TEST_CASE("damage before the last batch is told from a torn tail without any label") {
  written_drive rig;
  rig.disk->cut_power();
  rig.disk->rot(rig.log(), labels_bytes + page_bytes + 20);
  must(rig.drive.reopen());
  CHECK(rig.drive->records().incarnation() != first_incarnation);
  REQUIRE(rig.drive->records().list().size() == 1);
  CHECK(rig.drive->records().list().front().status.held.size() == 2);
}

TEST_CASE("a bad sector that no label covers costs the incarnation only where a batch may lie") {
  written_drive rig;
  must(rig.drive->records().tend());
  must(rig.drive->records().tend());
  must(rig.drive.change(drive_rig::revision_of(rig.record, step(4), 40'000)));
  rig.disk->cut_power();
  // The batch's header, its payload, where the next would begin, and further on.
  const uint64_t page = GENERATE(5, 12, 15, 20);
  rig.disk->file(rig.log()).bad_pages = {page};
  must(rig.drive.reopen());
  CHECK((rig.drive->records().incarnation() == first_incarnation) == (page == 20));
}

TEST_CASE("a disk that is full to the last byte gives up its outworn log for a write") {
  written_drive rig;
  must(rig.drive.change(raise_floor{rig.record, 0, step(3)}));
  must(rig.drive->records().recycle(0));
  rig.disk->inject.foreign_bytes = rig.disk->capacity_bytes() - rig.disk->used_bytes();
  must(rig.drive.change(rig.write(4)));
}

TEST_CASE("a log that is cut short while in use costs the incarnation, though no label knew of its end") {
  written_drive rig;
  rig.disk->shorten(rig.log(), labels_bytes);
  CHECK_FALSE(rig.drive.change(rig.write(4)).ok());
  rig.drive.close();
  must(rig.drive.reopen());
  CHECK(rig.drive->records().incarnation() != first_incarnation);
}

TEST_CASE("a damaged record slice still counts as held, also after the log is rewritten") {
  written_drive rig;
  rig.drive.close();
  REQUIRE(rig.disk->rot_copies(rig.write(3).value.slice.view()) == 1);
  rig.disk->rot(rig.log(), 10);
  must(rig.drive.reopen());
  must(rig.drive->records().relabel(test_identity));
  CHECK(rig.drive->records().list().front().damaged);
  const auto held = must(rig.drive.status(rig.record)).held;
  REQUIRE(held.size() == 3);
  CHECK(held[1] == rig.write(2).value);
  CHECK(held[2].slice.empty());
  must(rig.drive.change(rig.write(3)));
  CHECK_FALSE(rig.drive->records().list().front().damaged);
}

TEST_CASE("a disk that reads nothing for a while does not cost a rewritten log its slices") {
  written_drive rig;
  rig.disk->inject.reads_fail = true;
  CHECK_FALSE(rig.drive->records().relabel(test_identity).ok());
  rig.disk->inject.reads_fail = false;
  must(rig.drive.reopen());
  CHECK(must(rig.drive.status(rig.record)).held.back() == rig.write(3).value);
}

TEST_CASE("a drive with no room for a record's write refuses its fences too, until there is room") {
  written_drive rig;
  rig.disk->inject.foreign_bytes = rig.disk->capacity_bytes() - rig.disk->used_bytes();
  CHECK(rig.drive.change(drive_rig::revision_of(rig.record, step(4), 300'000)).is(errc::full));
  CHECK(rig.drive.change(fence_record{rig.record, 0, {2, 1}}).is(errc::full));
  must(rig.drive.change(fence_record{drive_rig::record(2), 0, {2, 1}}));
  rig.disk->inject.foreign_bytes = 0;
  must(rig.drive.change(fence_record{rig.record, 0, {2, 1}}));
}

TEST_CASE("a scrub restores damaged record headers from memory, and so saves the incarnation") {
  written_drive rig;
  rig.disk->rot(rig.log(), labels_bytes + 20);
  rig.disk->rot(identity_names[0], 20);
  CHECK(must(rig.drive->scrub_records()) == 2);
  CHECK(must(rig.drive->scrub_records()) == 0);
  must(rig.drive.reopen());
  CHECK(must(rig.drive.status(rig.record)).held.size() == 3);
}

TEST_CASE("a release is remembered through rewriting and restarts") {
  written_drive rig;
  const auto next = drive_rig::record(1, 2);
  must(rig.drive.change(drive_rig::revision_of(next, step(1), 10)));
  must(rig.drive.change(release_record{test_identity.drive, 1, 2}));
  must(rig.drive->records().relabel(test_identity));
  must(rig.drive.reopen());
  CHECK(rig.drive.change(rig.write(4)).is(errc::released));
  CHECK(rig.drive.status(rig.record).is(errc::released));
  CHECK(rig.drive->records().generations(1) == std::vector{next});
}

TEST_CASE("a record read before its log is rewritten still has its slices") {
  written_drive rig;
  const auto before = must(rig.drive->records().find(rig.record, 0));
  must(rig.drive.change(raise_floor{rig.record, 0, step(3)}));
  must(rig.drive->records().compact(0));
  CHECK(rig.disk->file(rig.log()).cached.size() == labels_bytes + page_bytes);
  CHECK(rig.drive->records().load(before).held.front() == rig.write(1).value);
}

TEST_CASE("a busy record log is written over its outworn files, whose entries never come back") {
  written_drive rig;
  uint64_t sequence = 3;
  const auto fill_and_recycle = [&](uint64_t writes) {
    for (; writes > 0; --writes, ++sequence) {
      must(rig.drive.change(drive_rig::revision_of(rig.record, step(sequence + 1), 20'000, step(sequence))));
    }
    must(rig.drive->records().recycle(0));
  };
  fill_and_recycle(20);
  fill_and_recycle(20);
  const uint64_t used = rig.disk->used_bytes();
  for (int round = 0; round < 3; ++round) fill_and_recycle(10);
  CHECK(rig.disk->used_bytes() == used);
  const auto status = must(rig.drive.status(rig.record));
  SECTION("after a power cut") {
    rig.disk->cut_power();
    must(rig.drive.reopen());
  }
  SECTION("after compaction") {
    must(rig.drive->records().compact(0));
  }
  CHECK(rig.disk->used_bytes() < used / 10);
  CHECK(must(rig.drive.status(rig.record)) == status);
  CHECK(rig.drive->records().incarnation() == first_incarnation);
}

TEST_CASE("a record log is not written over while a record is being read from it") {
  written_drive rig;
  const auto before = must(rig.drive->records().find(rig.record, 0));
  for (uint64_t sequence = 4; sequence < 40; ++sequence) {
    must(rig.drive.change(drive_rig::revision_of(rig.record, step(sequence), 1000, step(sequence - 1))));
    must(rig.drive->records().recycle(0));
  }
  CHECK(rig.drive->records().load(before).held.front() == rig.write(1).value);
}

TEST_CASE("a record with a wrong position or other members is refused") {
  written_drive rig;
  CHECK(rig.drive.change(fence_record{rig.record, 3, {9, 9}}).is(errc::invalid));
  CHECK(rig.drive.change(fence_record{rig.record, 1, {9, 9}}).is(errc::wrong_drive));
  rig.record.members.pop_back();
  CHECK(rig.drive.change(fence_record{rig.record, 0, {9, 9}}).is(errc::conflict));
}

}  // namespace strew::test
