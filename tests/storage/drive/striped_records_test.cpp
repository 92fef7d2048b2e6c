// Revisions that build on earlier ones, as one member stores them.

#include "storage/record_choice.hpp"
#include "tests/storage/drive/drive_rig.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

/// A record whose value grows by 3,000 bytes with each revision. One slice decodes it.
struct growing_record : fake_drive {
  static revision numbered(uint64_t sequence) { return sequence == 0 ? revision{} : revision{{1, 1}, sequence}; }
  buffer value(uint64_t sequence) const { return bytes.part(0, sequence * 3000); }

  /// Built on the one before, unless it is `whole`.
  write_record write(uint64_t sequence, bool whole = false) {
    const uint64_t base = whole ? 0 : sequence - 1;
    auto slice = code_striped(coder, record, numbered(sequence), value(sequence), value(base)).front();
    return {record, 0, std::move(slice), numbered(sequence - 1), numbered(base)};
  }

  void grow_to(uint64_t last) {
    while (written < last) must(drive.change(write(++written)));
  }

  result<buffer> read(uint64_t sequence, uint64_t known = 0) {
    const record_replies replies{{0, drive->records().load(must(drive->records().find(record, 0)), numbered(known))}};
    TRY(auto decoded, decode_record(coder, record, replies, numbered(sequence), value(known)));
    return decoded.payload;
  }

  std::string log() const { return *disk->name_like("records"); }
  void rewrite_log() { must(drive->records().relabel(test_identity)); }

  record_ref record = drive_rig::record(1);
  buffer bytes = random_bytes(120'000, 1);
  erasure_coder coder;
  uint64_t written = 0;
};

TEST_CASE_METHOD(growing_record, "a value that grows is written about once, and outlasts power cuts and rewriting") {
  grow_to(1);
  const uint64_t before = disk->seen.written_bytes;
  grow_to(20);
  CHECK(disk->seen.written_bytes - before == 19 * page_bytes);
  for (const bool rewritten : {false, true, false}) {
    if (rewritten) rewrite_log();
    disk->cut_power();
    must(drive.reopen());
    CHECK(must(read(written)) == value(written));
    CHECK(must(read(written - 1)) == value(written - 1));
    grow_to(written + 3);
  }
}

TEST_CASE_METHOD(growing_record, "a reader that has an earlier value reads only what is new") {
  grow_to(20);
  const uint64_t before = disk->seen.read_bytes;
  CHECK(must(read(20, 18)) == value(20));
  CHECK(disk->seen.read_bytes - before < 15'000);
  rewrite_log();
  CHECK(must(read(20, 18)) == value(20));
  CHECK(must(read(20, 19)) == value(20));
}

TEST_CASE_METHOD(growing_record, "a member that lacks the base takes nothing until it gets the whole slice") {
  grow_to(3);
  const auto before = must(drive.status(record));
  CHECK(drive.change(write(5)).is(errc::not_found));
  CHECK(must(drive.status(record)) == before);
  must(drive.change(write(5, true)));
  for (const auto& outcome : drive->records().apply({write(6), write(7), write(6), write(7), write(4)})) must(outcome);
  CHECK(must(read(7)) == value(7));
  CHECK(must(read(6)) == value(6));
}

TEST_CASE_METHOD(growing_record, "decay in an early part damages the slice until it is written whole") {
  grow_to(5);
  disk->rot(log(), labels_bytes + page_bytes + 2000);
  const int then = GENERATE(0, 1, 2);
  if (then == 0) CHECK(must(drive->records().scrub()) > 0);
  if (then == 1) rewrite_log();
  if (then == 2) CHECK(read(5).is(errc::unreadable));
  CHECK(drive->records().list().front().damaged);
  CHECK(drive.change(write(6)).is(errc::not_found));
  CHECK(read(5).is(errc::unreadable));
  must(drive.change(write(6, true)));
  CHECK(must(read(6)) == value(6));
}

TEST_CASE_METHOD(growing_record, "a slice whose start was lost with a header is held, as damaged") {
  grow_to(5);
  disk->cut_power();
  disk->rot(log(), labels_bytes + page_bytes + 20);
  must(drive.reopen());
  const auto listed = drive->records().list().at(0);
  CHECK(listed.damaged);
  CHECK(listed.status.held.back().revision == numbered(5));
}

TEST_CASE_METHOD(growing_record, "a log of the first release takes the new layout before its first striped slice") {
  auto first = test_identity;
  first.layout = 1;
  drive_rig old(disks, "old");
  must(disks.make_directory("old"));
  {
    auto blank = must(examine_drive(disks, "old"));
    must(drive_store::format(blank, first, first_incarnation));
  }
  const auto layouts = [&] {
    const auto old_disk = disks.at("old");
    const std::string_view stored = old_disk->file(*old_disk->name_like("records")).durable;
    return std::pair(must(decode_label(buffer::copy_of(stored.substr(0, page_bytes)))).identity.layout,
                     must(decode_label(buffer::copy_of(stored.substr(page_bytes, page_bytes)))).identity.layout);
  };
  must(old.reopen());
  must(old.change(drive_rig::revision_of(drive_rig::record(2), numbered(1), 100)));
  CHECK(layouts() == std::pair<uint16_t, uint16_t>(1, 1));
  must(old.change(write(1)));
  CHECK(layouts() == std::pair(striped_layout, striped_layout));
  must(old.reopen());
  old.close();
  must(old.reopen());
  must(old->records().relabel(first));
  CHECK(layouts() == std::pair(striped_layout, striped_layout));
}

}  // namespace
}  // namespace strew::test
