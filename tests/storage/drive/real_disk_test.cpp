#include <sys/stat.h>
#include <fstream>
#include <thread>

#include "storage/drive/log_file.hpp"
#include "storage/drive/probe.hpp"
#include "tests/storage/drive/drive_rig.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/scratch_folder.hpp"

namespace strew::test {
namespace {

namespace fs = std::filesystem;

struct real_drive {
  real_drive() { must(drive.format()); }

  std::vector<fs::path> files() const {
    std::vector<fs::path> found;
    for (const auto& one : fs::recursive_directory_iterator(path)) {
      if (one.is_regular_file()) found.push_back(one.path());
    }
    return found;
  }

  uint64_t bytes() const {
    uint64_t total = 0;
    for (const auto& file : files()) {
      struct stat about{};
      REQUIRE(::stat(file.c_str(), &about) == 0);
      total += static_cast<uint64_t>(about.st_blocks) * 512;
    }
    return total;
  }

  scratch_folder folder;
  std::string path = folder / "nested/drive";
  std::unique_ptr<file_system> disks = make_posix_file_system();
  drive_rig drive{*disks, path};
};

void scribble(const fs::path& path, random_source& random) {
  const uint64_t size = fs::file_size(path);
  std::fstream file(path, std::ios::in | std::ios::out | std::ios::binary);
  for (uint64_t runs = size == 0 ? 0 : 1 + random.below(4); runs > 0; --runs) {
    file.seekp(static_cast<std::streamoff>(random.below(size)));
    for (uint64_t length = 1 + random.below(64); length > 0; --length) file.put(static_cast<char>(random.next()));
  }
}

}  // namespace

TEST_CASE("a real drive keeps slices and records, privately and under a lock") {
  real_drive rig;
  for (const uint64_t size : {1, 70'000, 262'144, 1'000'001}) must(rig.drive.put(size, size));
  const auto write = drive_rig::revision_of(drive_rig::record(1), {{1, 1}, 1}, 300'000);
  must(rig.drive.change(write));
  must(rig.drive->test(5));
  CHECK(probe_drive(*rig.disks, rig.path).is(errc::locked));
  if (GENERATE(false, true)) rig.drive.close();
  must(rig.drive.reopen());
  for (const uint64_t size : {1, 70'000, 262'144, 1'000'001}) {
    CHECK(must(rig.drive.get(size)) == numbered_slice(size, size).bytes);
  }
  CHECK(must(rig.drive.status(write.record)).held == std::vector{write.value});
  CHECK(fs::status(rig.path).permissions() == fs::perms::owner_all);
  for (const auto& one : fs::directory_iterator(rig.path)) {
    CHECK((one.status().permissions() & ~fs::perms::owner_all) == fs::perms::none);
  }
}

TEST_CASE("a read that bypasses the cache sees what any other does") {
  const scratch_folder folder;
  const auto disks = make_posix_file_system();
  must(disks->make_directory(folder / "drive"));
  const auto directory = must(disks->open_directory(folder / "drive", nullptr));
  const auto file = must(directory->create("file"));
  const std::array written{random_bytes(size_t{1} << 20U, 1)};
  must(file->write(0, written, GENERATE(caching::wanted, caching::needless)));
  std::string expected(written.front().view());
  if (must(file->punch(8192, 4096))) expected.replace(8192, 4096, 4096, '\0');
  expected.resize(2 * expected.size());
  if (GENERATE(false, true)) must(directory->remove("file"));

  for (const uint64_t offset : {0, 1, 4095, 4096, 900'001, 1'048'576}) {
    for (const size_t length : {100, 131'072, 300'001}) {
      CAPTURE(offset, length);
      const auto read = must(read_padded(*file, offset, length, caching::needless));
      CHECK((read.view() == std::string_view(expected).substr(offset, length)));
    }
  }
}

TEST_CASE("a path that is no directory is a failed drive") {
  const scratch_folder folder;
  std::ofstream(folder / "file") << "x";
  CHECK(must(probe_drive(*make_posix_file_system(), folder / "file")).condition == drive_condition::failed);
}

TEST_CASE("a real directory that is removed or replaced is noticed, and its successor left alone") {
  real_drive rig;
  must(rig.drive.put(1, 100));
  if (GENERATE(false, true)) {
    fs::remove_all(rig.path);
  } else {
    fs::rename(rig.path, rig.folder / "moved");
  }
  fs::create_directory(rig.path);
  CHECK_FALSE(rig.drive.put(2, 100).ok());
  rig.drive.close();
  CHECK(fs::is_empty(rig.path));
}

TEST_CASE("with random bytes overwritten in every file, a real drive comes back and can be mended") {
  real_drive rig;
  random_source random(GENERATE(range(1, 13)));
  constexpr uint64_t count = 60;
  for (uint64_t number = 0; number < count; ++number) {
    must(rig.drive.put(number, 3000));
    if (number % 30 == 29) rig.drive->settle();
  }
  const bool while_open = random.below(2) == 0;
  if (!while_open) rig.drive.close();
  for (const auto& file : rig.files()) scribble(file, random);
  if (!while_open) must(rig.drive.reopen());

  const auto mend = [&]() -> result<> {
    TRY_OK(rig.drive->scrub_records());
    TRY_OK(rig.drive.scrub());
    for (uint64_t number = 0; number < count; ++number) TRY_OK(rig.drive.put(number, 3000));
    return rig.drive.compact_fully();
  };
  if (!mend()) {
    REQUIRE(rig.drive->health().now().index_damaged);
    must(rig.drive.reopen());
    must(mend());
  }
  rig.drive.close();
  must(rig.drive.reopen());
  CHECK(rig.drive->identity() == test_identity);
  for (uint64_t number = 0; number < count; ++number) {
    REQUIRE(must(rig.drive.get(number)) == numbered_slice(number, 3000).bytes);
  }
}

TEST_CASE("a real drive is close to its live bytes, as written and after compaction under readers") {
  real_drive rig;
  constexpr uint64_t count = 90;
  constexpr size_t size = 262'144;
  std::vector<uint64_t> most;
  for (uint64_t number = 0; number < count; ++number) {
    must(rig.drive.put(number, size));
    const revision which{{1, 1}, number + 1};
    must(rig.drive.change(drive_rig::revision_of(drive_rig::record(1), which, 500, which)));
    if (number % 3 != 0) most.push_back(number);
  }
  CHECK(rig.bytes() < count * size * 105 / 100);
  must(rig.drive.remove(most));

  std::atomic<bool> compacted = false;
  std::atomic<uint64_t> failures = 0;
  std::jthread reader([&] {
    for (uint64_t number = 0; !compacted; number = (number + 3) % count) failures += rig.drive.get(number) ? 0 : 1;
  });
  const auto outcome = rig.drive.compact_fully();
  compacted = true;
  must(outcome);
  CHECK(failures == 0);
  CHECK(rig.bytes() < count / 3 * size * 108 / 100);
}

}  // namespace strew::test
