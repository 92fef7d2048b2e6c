#include "storage/drive/disk_pace.hpp"

#include "storage/drive/timed_directory.hpp"
#include "tests/storage/drive/drive_rig.hpp"

namespace strew::test {
namespace {

struct paced_disk {
  void sync(unsigned times, duration took) {
    for (; times > 0; --times) pace.note_sync(took);
  }
  void read(unsigned times, duration took) {
    for (; times > 0; --times) pace.note_read(uint64_t{4} << 20U, took, now);
  }
  bool quick() const { return pace.outruns_cache(now); }

  instant now{1h};
  disk_pace pace;
};

/// Each call to its disks takes that long.
struct paced_file_system : fake_file_system {
  explicit paced_file_system(duration each_call)
      : fake_file_system(1),
        timer(std::make_shared<call_timer>([each_call, now = instant(1h)]() mutable { return now += each_call; })) {}

  result<std::unique_ptr<disk_directory>> open_directory(const std::string& path,
                                                         const std::shared_ptr<call_timer>& /*timer*/) override {
    TRY(auto directory, fake_file_system::open_directory(path, nullptr));
    return timed(std::move(directory), timer);
  }

  std::shared_ptr<call_timer> timer;
};

}  // namespace

TEST_CASE("a drive bypasses the cache for large slices, and only once it has proved quick") {
  constexpr uint64_t large = uint64_t{1} << 20U;
  const bool quick = GENERATE(true, false);
  paced_file_system disks(quick ? duration(10us) : duration(8ms));
  drive_rig drive(disks, "drive");
  must(drive.format());
  const uint64_t& uncached = disks.at("drive")->seen.uncached_bytes;
  for (uint64_t number = 1; number <= disk_pace::quick_syncs_needed; ++number) must(drive.put(number, 50'000));
  must(drive.get(1));
  CHECK(uncached == 0);
  must(drive.put(100, large));
  CHECK(uncached / large == (quick ? 1 : 0));
  must(drive.get(100));
  CHECK(uncached / large == (quick ? 2 : 0));
}

TEST_CASE_METHOD(paced_disk, "a disk keeps the cache until several syncs in a row are quick") {
  CHECK_FALSE(quick());
  for (int round = 0; round < 10; ++round) {
    sync(4, 1ms);
    sync(1, 8ms);
  }
  CHECK_FALSE(quick());
  sync(5, 1ms);
  CHECK(quick());
  sync(100, 50ms);
  CHECK(quick());
}

TEST_CASE_METHOD(paced_disk, "a disk that syncs quickly but seldom reads so gets the cache back for a while") {
  sync(5, 1ms);
  read(240, 30ms);
  read(16, 3ms);
  read(15, 3ms);
  read(240, 30ms);
  CHECK(quick());
  read(1, 30ms);
  now += 4min;
  CHECK_FALSE(quick());
  now += 1min;
  CHECK(quick());
}

}  // namespace strew::test
