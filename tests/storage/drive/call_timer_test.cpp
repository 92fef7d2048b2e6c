#include "storage/drive/call_timer.hpp"

#include <catch2/catch.hpp>

namespace strew::test {
namespace {

struct timed_disk {
  void call(call_kind kind, duration span, uint64_t bytes = 0) {
    const call_timer::timing timing(timer, kind, bytes);
    now += span;
  }

  instant now{1h};
  call_timer timer{[this] { return now; }};
};

}  // namespace

TEST_CASE_METHOD(timed_disk, "a disk is as slow as most calls of its slowest kind") {
  CHECK_FALSE(timer.read().usual.has_value());
  for (int calls = 0; calls < 3; ++calls) {
    call(call_kind::read, 1ms);
    CHECK(timer.read().usual < 10ms);
    call(call_kind::sync, 700ms);
    CHECK(timer.read().worst == 700ms);
  }
  CHECK(timer.read().usual == 700ms);
  CHECK_FALSE(timer.read().wants_test);
  now += 1s;
  CHECK(timer.read().wants_test);
  now += 1min;
  CHECK_FALSE(timer.read().usual.has_value());
}

TEST_CASE_METHOD(timed_disk, "the time for a call's bytes is not held against the disk") {
  for (int calls = 0; calls < 5; ++calls) call(call_kind::write, 400ms, uint64_t{8} << 20U);
  CHECK(timer.read().worst == 0ms);
}

TEST_CASE_METHOD(timed_disk, "a call hangs after ten seconds, not counting a pause of the process") {
  const call_timer::timing stuck(timer, call_kind::long_write, 0);
  now += 1h;
  for (int looks = 0; looks < 9; ++looks, now += 1s) CHECK_FALSE(timer.read().writes_hang);
  CHECK(timer.read().writes_hang);
  CHECK_FALSE(timer.read().reads_hang);
}

}  // namespace strew::test
