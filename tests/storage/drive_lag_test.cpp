#include "storage/drive_lag.hpp"

#include <catch2/catch.hpp>

namespace strew {
namespace {

struct lag_rig {
  /// Reports four times a second. Returns whether the last report said `slow`.
  bool slow_after(duration span, duration own, duration others) {
    drive_report report;
    for (const instant end = now + span; now < end; now += 250ms) {
      report.condition = drive_condition::working;
      report.delay_micros = static_cast<uint64_t>(to_micros(own));
      judge.judge(report, [&] { return std::vector<uint64_t>(5, static_cast<uint64_t>(to_micros(others))); }, now);
    }
    return report.condition == drive_condition::slow;
  }

  lag_judge judge;
  instant now{};
};

TEST_CASE_METHOD(lag_rig, "a drive is slow once it has lagged behind the others for some seconds") {
  CHECK_FALSE(slow_after(10s, 700ms, 600ms));
  CHECK_FALSE(slow_after(3s, 700ms, 10ms));
  CHECK_FALSE(slow_after(250ms, 700ms, 600ms));
  CHECK_FALSE(slow_after(3s, 700ms, 10ms));
  CHECK(slow_after(2s, 700ms, 10ms));
  CHECK_FALSE(slow_after(250ms, 10ms, 10ms));
}

TEST_CASE_METHOD(lag_rig, "a slow drive stays so through a stall of the others, but not if they stay as slow") {
  REQUIRE(slow_after(5s, 700ms, 10ms));
  CHECK(slow_after(2s, 700ms, 600ms));
  CHECK(slow_after(250ms, 700ms, 10ms));
  CHECK_FALSE(slow_after(5s, 700ms, 600ms));
}

}  // namespace
}  // namespace strew
