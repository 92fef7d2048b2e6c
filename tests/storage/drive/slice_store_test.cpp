#include "storage/drive/digest.hpp"
#include "tests/storage/drive/drive_rig.hpp"

namespace strew::test {
namespace {

const std::string first_extent = to_string({log_kind::extent, 1});

/// Where the header of a stored slice begins.
uint64_t header_of(fake_drive& rig, uint64_t number) {
  return must(rig.drive->slices().locate(numbered_key(number))).span.start;
}

}  // namespace

TEST_CASE("any range of a slice reads back") {
  fake_drive rig;
  const size_t size = GENERATE(0, 1, 4096, 10'000, 300'001);
  must(rig.drive.put(1, size));
  const auto bytes = numbered_slice(1, size).bytes;
  for (const uint32_t offset : {0U, 1U, 4095U, 4096U, 9999U, 200'000U, UINT32_MAX}) {
    for (const uint32_t length : {0U, 1U, 4097U, UINT32_MAX}) {
      CHECK(must(rig.drive.get(1, offset, length)) == bytes.part(offset, length));
    }
  }
  CHECK(rig.drive.get(2).is(errc::not_found));
}

TEST_CASE("a read from the cache gives checked bytes or nothing") {
  fake_drive rig;
  const auto slice = numbered_slice(1, 10'000);
  const auto cached = [&](uint32_t offset) {
    return rig.drive->slices().read_cached({must(rig.drive->slices().locate(slice.info.key)), offset, 100});
  };
  must(rig.drive.put(1, 10'000));
  must(rig.drive.get(1));
  CHECK_FALSE(cached(0));
  rig.disk->inject.reads_are_cached = true;
  REQUIRE(rig.disk->rot_copies(slice.bytes.view(), 5000) == 1);
  CHECK(cached(50).value() == slice.bytes.part(50, 100));
  CHECK_FALSE(cached(4900));
}

TEST_CASE("a batch costs one sync, and a repeated slice none") {
  fake_drive rig;
  must(rig.drive.put(1, 100));
  const uint64_t syncs = rig.disk->seen.syncs;
  for (const auto& outcome :
       rig.drive->slices().apply({numbered_slice(2, 9), numbered_slice(3, 9), numbered_slice(2, 9),
                                  remove_slices{.keys = {numbered_key(1)}}})) {
    must(outcome);
  }
  must(rig.drive.put(3, 9));
  CHECK(rig.disk->seen.syncs == syncs + 1);
  CHECK(rig.drive.slices().size() == 2);
}

TEST_CASE("a damaged slice leaves the digests, keeps its good blocks through compaction, and can be replaced") {
  fake_drive rig;
  const auto bytes = numbered_slice(2, 20'000).bytes;
  must(rig.drive.put(2, 20'000));
  must(rig.drive.put(4, 100));
  must(rig.drive.put(6, 200'000));
  must(rig.drive.remove({6}));
  REQUIRE(rig.disk->rot_copies(bytes.view(), 9000) == 1);
  CHECK(must(rig.drive.scrub()) == 1);
  must(rig.drive.compact_fully());
  REQUIRE(rig.disk->name_like("extent") != first_extent);
  rig.disk->erase(index_name);
  must(rig.drive.reopen());

  CHECK(rig.drive->slices().columns() ==
        std::vector<column_digest>{{numbered_key(2).column, {1, 100, digest_hash(numbered_key(4))}, 1, 4, 4}});
  CHECK(rig.drive.get(2, 8192, 1).is(errc::corrupt));
  CHECK(must(rig.drive.get(2, 0, 8192)) == bytes.part(0, 8192));
  CHECK(must(rig.drive.get(2, 12'288)) == bytes.part(12'288));
  must(rig.drive.put(2, 20'000));
  CHECK(must(rig.drive.get(2)) == bytes);
  CHECK(rig.drive->slices().columns().front().corrupt == 0);
}

TEST_CASE("writing a slice again mends damage that nobody had seen") {
  fake_drive rig;
  must(rig.drive.put(1, 5000));
  rig.disk->rot_copies(numbered_slice(1, 5000).bytes.view());
  must(rig.drive.put(1, 5000));
  CHECK(rig.drive.get(1).ok());
}

TEST_CASE("blocks that land in another slice's place are not served") {
  fake_drive rig;
  must(rig.drive.put(1, 1000));
  must(rig.drive.put(3, 1000));
  const auto from = must(rig.drive->slices().locate(numbered_key(1))).span;
  const auto to = must(rig.drive->slices().locate(numbered_key(3))).span;
  auto& file = rig.disk->file(first_extent);
  file.write({to.checks, file.cached.substr(from.checks, end_of(from) - from.checks)});
  CHECK(rig.drive.get(3).is(errc::corrupt));
}

TEST_CASE("a damaged header loses only its own slice, and entries inside that slice are not taken for real") {
  fake_drive rig;
  must(rig.drive.put(1, 100));
  must(rig.drive.put(9, 100));
  auto carrier = numbered_slice(2, 0);
  carrier.bytes = buffer::copy_of(rig.disk->file(first_extent).cached);
  must(rig.drive.remove({9}));
  must(rig.drive->slices().apply({carrier, numbered_slice(3, 100)}).front());
  rig.disk->rot(first_extent, header_of(rig, 2) + 20);
  rig.drive.close();
  rig.disk->erase(index_name);
  must(rig.drive.reopen());
  CHECK(rig.drive.slices() == std::vector{numbered_slice(1, 100).info, numbered_slice(3, 100).info});
}

TEST_CASE("a scrub finds a damaged header while the index still hides it") {
  fake_drive rig;
  must(rig.drive.put(1, 100));
  rig.disk->rot(first_extent, header_of(rig, 1) + 20);
  CHECK(must(rig.drive.scrub()) == 1);
}

TEST_CASE("a scrub goes on after a restart from where it was") {
  fake_drive rig;
  for (uint64_t number = 0; number < 10; ++number) must(rig.drive.put(number, 100'000));
  must(rig.drive->slices().begin_scrub(77));
  must(rig.drive->slices().record(must(rig.drive->slices().scrub(300'000))));
  rig.drive.close();
  must(rig.drive.reopen());
  CHECK(rig.drive->slices().used().scrub.started == 77);
  const auto rest = must(rig.drive->slices().scrub(UINT64_MAX));
  CHECK(rest.slices.size() == 7);
  must(rig.drive->slices().record(rest));
  CHECK(rig.drive->slices().used().unscrubbed_bytes == 0);
}

TEST_CASE("a slice on a bad sector holds back its extent until it is replaced") {
  fake_drive rig;
  rig.disk->inject.cannot_punch = true;
  must(rig.drive.put(1, 20'000));
  must(rig.drive.put(2, 300'000));
  must(rig.drive.remove({2}));
  rig.disk->file(first_extent).bad_pages = {5};
  must(rig.drive.compact_fully());
  CHECK(rig.drive.slices().front().corrupt);
  CHECK(rig.drive.get(1, 0, 4096).ok());
  must(rig.drive.put(1, 20'000));
  must(rig.drive.compact_fully());
  CHECK(rig.disk->name_like("extent") != first_extent);
}

TEST_CASE("an extent that vanishes or shrinks takes only its own slices") {
  fake_drive rig;
  for (uint64_t number = 1; number <= 9; ++number) must(rig.drive.put(number, 200'000));
  if (GENERATE(false, true)) rig.drive->settle();
  rig.disk->erase(first_extent);
  rig.disk->shorten(to_string({log_kind::extent, 2}), 300'000);
  CHECK_FALSE(rig.drive->tend().ok());
  must(rig.drive.reopen());
  must(rig.drive->tend());
  for (const uint64_t number : {1, 2, 3, 6}) CHECK(rig.drive.get(number).is(errc::not_found));
  for (const uint64_t number : {4, 7, 8, 9}) CHECK(rig.drive.get(number).ok());
  CHECK(rig.drive.get(5).is(errc::corrupt));
  CHECK(rig.drive->slices().columns().back().corrupt == 1);
}

TEST_CASE("an extent that was missing or short, and is put back, is read again and not compacted away") {
  fake_drive rig;
  for (uint64_t number = 1; number <= 6; ++number) must(rig.drive.put(number, 200'000));
  rig.drive.close();
  const auto name = to_string({log_kind::extent, GENERATE(1U, 2U)});
  const auto whole = rig.disk->file(name).cached;
  if (GENERATE(false, true)) {
    rig.disk->erase(name);
  } else {
    rig.disk->shorten(name, 300'000);
  }
  for (int opening = 0; opening < 2; ++opening) {
    must(rig.drive.reopen());
    rig.drive.close();
  }
  rig.disk->add_file(name, whole);
  must(rig.drive.reopen());
  must(rig.drive.compact_fully());
  for (uint64_t number = 1; number <= 6; ++number) CHECK(rig.drive.get(number).ok());
}

TEST_CASE("nothing is acknowledged into a file or a directory that is gone") {
  fake_drive rig;
  must(rig.drive.put(1, 100));
  const auto fence = fence_record{drive_rig::record(1), 0, {1, 1}};
  SECTION("a replaced directory") {
    rig.disks.replace("drive");
    CHECK_FALSE((GENERATE(true, false) ? rig.drive.put(2, 100) : rig.drive.change(fence)).ok());
  }
  SECTION("a removed extent") {
    rig.disk->erase(first_extent);
    CHECK_FALSE(rig.drive.put(2, 100).ok());
  }
  SECTION("a shortened extent") {
    rig.disk->shorten(first_extent, labels_bytes);
    CHECK_FALSE(rig.drive.put(2, 100).ok());
  }
  SECTION("a removed record log") {
    rig.disk->erase(*rig.disk->name_like("records"));
    CHECK_FALSE(rig.drive.change(fence).ok());
  }
  CHECK_FALSE(rig.drive->health().now().lost.empty());
}

TEST_CASE("after a failed sync a drive serves reads and takes no writes") {
  fake_drive rig;
  must(rig.drive.put(1, 100));
  rig.disk->inject.syncs_fail = true;
  CHECK(rig.drive.put(2, 100).is(errc::io));
  rig.disk->inject.syncs_fail = false;
  CHECK(rig.drive.put(2, 100).is(errc::read_only));
  CHECK(rig.drive.change(fence_record{drive_rig::record(1), 0, {1, 1}}).is(errc::read_only));
  CHECK(rig.drive->test(1).is(errc::read_only));
  CHECK(rig.drive.get(1).ok());
  CHECK(rig.drive.get(2).is(errc::not_found));
}

TEST_CASE("a full drive still takes records, removals and reserved slices, and recovers by compacting") {
  fake_drive rig;
  std::vector<uint64_t> most;
  uint64_t number = 0;
  for (; rig.drive.put(number, 100'000).ok(); ++number) {
    if (number % 3 != 0) most.push_back(number);
  }
  CHECK(rig.drive.put(number, 100'000).is(errc::full));
  CHECK(rig.drive->slices().used().full);
  CHECK(rig.disk->used_bytes() > rig.disk->capacity_bytes() * 85 / 100);
  must(rig.drive.put(number, 100'000, true));
  must(rig.drive.change(drive_rig::revision_of(drive_rig::record(1), {{1, 1}, 1}, 100'000)));
  must(rig.drive.remove(most));
  must(rig.drive.compact_fully());
  CHECK(rig.disk->used_bytes() < rig.drive.slices().size() * 110'000);
  must(rig.drive.put(number + 1, 100'000));
}

TEST_CASE("a drive that has refused a part of the index says so, until it takes users' bytes again") {
  fake_drive rig;
  const uint64_t reserve = rig.drive->sizes().must_leave(space_claim::ordinary);
  rig.disk->inject.foreign_bytes = rig.disk->capacity_bytes() - rig.disk->used_bytes() - reserve - (reserve / 4);
  const auto put_index = [&](uint64_t number, size_t size) {
    auto request = numbered_slice(number, size);
    request.info.metadata = true;
    return rig.drive->slices().apply({request}).front();
  };
  CHECK(put_index(1, reserve / 2).is(errc::full));
  must(put_index(2, 100));
  CHECK((rig.drive->slices().used().refusing && !rig.drive->slices().used().full));
  must(rig.drive.put(3, 100));
  CHECK_FALSE(rig.drive->slices().used().refusing);
}

TEST_CASE("a disk that someone else fills to the last byte is full, not dead") {
  fake_drive rig;
  must(rig.drive.put(1, 100));
  rig.disk->inject.foreign_bytes = rig.disk->capacity_bytes() - rig.disk->used_bytes() - 5000;
  const auto write = drive_rig::revision_of(drive_rig::record(1), {{1, 1}, 1}, 100'000);
  CHECK(rig.drive.change(write).is(errc::full));
  rig.disk->inject.foreign_bytes = rig.disk->capacity_bytes();
  CHECK(rig.drive.remove({1}).is(errc::full));
  rig.drive.close();
  must(rig.drive.reopen());
  CHECK(rig.drive.get(1).ok());
  rig.disk->inject.foreign_bytes = 0;
  must(rig.drive.change(write));
  must(rig.drive.put(2, 100));
}

}  // namespace strew::test
