// What a drive does to spare a disk's arm, and to give room back without copying.

#include <numeric>
#include "tests/storage/drive/drive_rig.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

void tidy_unasked(fake_drive& rig) {
  while (must(rig.drive->slices().compact(false))) {
  }
}

void lose_index(fake_drive& rig) {
  rig.drive.close();
  rig.disk->erase(index_name);
  must(rig.drive.reopen());
}

TEST_CASE("removing slices gives their room back with nothing copied, and spares their neighbours") {
  fake_drive rig;
  for (uint64_t number = 0; number < 40; ++number) must(rig.drive.put(number, 100'001));
  const uint64_t used = rig.disk->used_bytes();
  const uint64_t written = rig.disk->seen.written_bytes;
  must(rig.drive.remove({1, 8, 15, 22, 29, 39}));
  tidy_unasked(rig);
  CHECK(used - rig.disk->used_bytes() > 6 * 85'000);
  CHECK(rig.disk->seen.written_bytes - written < 60'000);
  CHECK(rig.drive->slices().used().dead_bytes < 6 * 25'000);
  if (GENERATE(false, true)) {
    rig.disk->cut_power();
    must(rig.drive.reopen());
  }
  lose_index(rig);
  CHECK(rig.drive.slices().size() == 34);
  CHECK(must(rig.drive.scrub()) == 0);
}

TEST_CASE("a hole in the last batch does not pass for a torn write after a power cut") {
  fake_drive rig(GENERATE(range(1, 5)));
  must(rig.drive->slices().apply({numbered_slice(1, 30'000), numbered_slice(2, 300'000)}).back());
  must(rig.drive.remove({1}));
  tidy_unasked(rig);
  REQUIRE(rig.disk->seen.holes_punched == 1);
  rig.disk->cut_power();
  must(rig.drive.reopen());
  CHECK(rig.drive.slices() == std::vector{numbered_slice(2, 300'000).info});
  CHECK(must(rig.drive.scrub()) == 0);
}

TEST_CASE("nor does it if the removal that followed it decays") {
  fake_drive rig;
  must(rig.drive->slices().apply({numbered_slice(1, 30'000), numbered_slice(2, 300'000)}).back());
  const auto extent = to_string({log_kind::extent, 1});
  const uint64_t removal_at = rig.disk->file(extent).cached.size();
  must(rig.drive.remove({1}));
  tidy_unasked(rig);
  REQUIRE(rig.disk->seen.holes_punched == 1);
  rig.disk->cut_power();
  rig.disk->rot(extent, removal_at + 10);
  rig.disk->erase(index_name);
  must(rig.drive.reopen());
  CHECK(rig.drive.get(2).ok());
}

TEST_CASE("a file system that cannot make holes gives the room back by copying") {
  fake_drive rig;
  rig.disk->inject.cannot_punch = true;
  for (uint64_t number = 0; number < 4; ++number) must(rig.drive.put(number, 100'000));
  must(rig.drive.remove({0, 1, 2}));
  must(rig.drive.compact_fully());
  CHECK(rig.disk->used_bytes() < 200'000);
  CHECK(rig.drive.get(3).ok());
}

TEST_CASE("holes that went with the end of a file hide none of its dead bytes") {
  fake_drive rig;
  for (uint64_t number = 0; number < 11; ++number) must(rig.drive.put(number, 10'000));
  must(rig.drive.put(11, 300'000));
  must(rig.drive.remove({11}));
  const bool punched_before = GENERATE(false, true);
  if (punched_before) tidy_unasked(rig);
  must(rig.drive.put(12, 200'000));
  must(rig.drive.remove({1, 2, 3, 4, 5, 6, 7, 8, 9, 10}));
  rig.drive.close();
  rig.disk->shorten(to_string({log_kind::extent, 1}), 150'000);
  must(rig.drive.reopen());
  must(rig.drive.remove({1, 2, 3, 4, 5, 6, 7, 8, 9, 10}));
  must(rig.drive.compact_fully());
  CHECK(rig.disk->name_like(to_string({log_kind::extent, 1})) == std::nullopt);
  CHECK(rig.drive.get(0).ok());
}

TEST_CASE("a read that was located before its slice moved or went finds it again, or says that it is gone") {
  fake_drive rig;
  for (uint64_t number = 0; number < 3; ++number) must(rig.drive.put(number, 100'000));
  const std::array wanted{wanted_range{must(rig.drive->slices().locate(numbered_key(0)))},
                          wanted_range{must(rig.drive->slices().locate(numbered_key(1)))}};
  must(rig.drive.remove({0}));
  GENERATE(false, true) ? tidy_unasked(rig) : (void)must(rig.drive.compact_fully());
  const auto read = rig.drive->slices().read(wanted);
  CHECK(read[0].is(errc::not_found));
  CHECK(*must(read[1]).bytes == numbered_slice(1, 100'000).bytes);
  CHECK(rig.drive->health().errors() == 0);
}

TEST_CASE("neighbours are read with one move, and a bad sector among them costs only its own") {
  fake_drive rig;
  std::vector<wanted_range> wanted;
  for (uint64_t number = 0; number < 20; ++number) {
    must(rig.drive.put(number, 20'000));
    wanted.push_back({must(rig.drive->slices().locate(numbered_key(number)))});
  }
  const auto sound = [&] {
    return std::ranges::count_if(rig.drive->slices().read(wanted), [](const auto& one) { return one && one->bytes; });
  };
  const uint64_t moves = rig.disk->seen.moves;
  CHECK(sound() == 20);
  CHECK(rig.disk->seen.moves == moves + 1);
  rig.disk->file(to_string({log_kind::extent, 1})).bad_pages = {(wanted[7].slice.span.payload / 4096) + 2};
  CHECK(sound() == 19);
}

TEST_CASE("reads are served in the disk's order, but for one that has waited too long") {
  read_order order;
  const instant start{};
  const auto add = [&](uint64_t ticket, uint32_t extent, instant when) {
    order.add(ticket, {{.extent = extent}}, when);
  };
  add(1, 5, start);
  CHECK(order.take(0, start) == std::vector<uint64_t>{1});
  add(2, 3, start);
  add(3, 9, start);
  add(4, 7, start);
  CHECK(order.take(0, start) == std::vector<uint64_t>{4});
  CHECK(order.take(0, start + read_order::deadline) == std::vector<uint64_t>{2});
  CHECK(order.take(0, start) == std::vector<uint64_t>{3});
}

TEST_CASE("a summary of several pages counts only whole, and only for the extent as it was") {
  fake_drive rig(1, uint64_t{1} << 30U);
  constexpr uint64_t count = max_slices_at_once + 500;
  std::vector<slice_change> small;
  for (uint64_t number = 0; number < count; ++number) small.emplace_back(numbered_slice(number, 100));
  must(rig.drive->slices().apply(small).back());
  for (uint64_t number = count; number < count + 3; ++number) must(rig.drive.put(number, 9'000'000));
  tidy_unasked(rig);
  const auto summary = rig.disk->name_like("summary").value();
  const int harm = GENERATE(0, 1, 2);
  if (harm == 1) {
    // The last page begins after the padding that ends the first.
    const std::string& bytes = rig.disk->file(summary).cached;
    size_t last = bytes.size() - page_bytes;
    while (bytes.compare(last - 16, 16, std::string(16, '\0')) != 0) last -= page_bytes;
    REQUIRE(last > labels_bytes);
    rig.disk->shorten(summary, last);
  }
  if (harm == 2) rig.disk->shorten(to_string({log_kind::extent, 1}), 4'000'000);
  lose_index(rig);
  size_t sound = 0;
  for (uint64_t number = 0; number < count + 3; ++number) {
    const auto found = rig.drive->slices().locate(numbered_key(number));
    sound += found && !found->info.corrupt ? 1 : 0;
  }
  CHECK((sound == count + 3) == (harm != 2));
  CHECK(sound > count);
}

TEST_CASE("a summary that was made while its extent was cut short hides nothing once that is put back") {
  fake_drive rig;
  for (uint64_t number = 0; number < 100; ++number) must(rig.drive.put(number, 9'000));
  rig.drive.close();
  const auto extent = to_string({log_kind::extent, 1});
  const std::string whole = rig.disk->file(extent).cached;
  rig.disk->shorten(extent, whole.size() - 60'000);
  must(rig.drive.reopen());
  tidy_unasked(rig);
  REQUIRE(rig.disk->name_like(to_string({log_kind::summary, 1})));
  rig.drive.close();
  rig.disk->erase(extent);
  rig.disk->add_file(extent, whole);
  must(rig.drive.reopen());
  for (uint64_t number = 0; number < 100; ++number) CHECK(rig.drive.get(number).ok());
}

TEST_CASE("a lost index is rebuilt from summaries, which may be outdated, damaged or gone") {
  fake_drive rig;
  for (uint64_t number = 0; number < 600; ++number) {
    must(rig.drive.put(number, 9'000));
    if (number % 50 == 49) must(rig.drive.remove({number / 3}));
  }
  tidy_unasked(rig);
  const auto summary = rig.disk->name_like("summary").value();
  must(rig.drive.remove({2, 300}));
  must(rig.drive.put(2, 9'000));
  const auto held = rig.drive.slices();
  const int harm = GENERATE(0, 1, 2, 3);
  if (harm == 1) rig.disk->rot(summary, rig.disk->file(summary).cached.size() - 500);
  if (harm == 2) rig.disk->shorten(summary, labels_bytes);
  if (harm == 3) rig.disk->erase(summary);
  const uint64_t read = rig.disk->seen.read_bytes;
  lose_index(rig);
  if (harm == 0) CHECK(rig.disk->seen.read_bytes - read < 600 * 9'000 / 3);
  CHECK(rig.drive.slices() == held);
  CHECK(must(rig.drive.scrub()) == 0);

  // The removals that the summaries stand for must outlast the extents that held them.
  std::vector<uint64_t> later(500);
  std::iota(later.begin(), later.end(), 100);
  must(rig.drive.remove(later));
  tidy_unasked(rig);
  const auto left = rig.drive.slices();
  rig.drive.close();
  while (const auto name = rig.disk->name_like("summary")) rig.disk->erase(*name);
  rig.disk->erase(index_name);
  must(rig.drive.reopen());
  CHECK(rig.drive.slices() == left);
}

}  // namespace
}  // namespace strew::test
