#include "storage/drive/disk_pace.hpp"

#include <catch2/catch.hpp>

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

}  // namespace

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
