#include "storage/store_clock.hpp"

#include <catch2/catch.hpp>

namespace strew {
namespace {

constexpr wall_time an_hour = 3600 * wall_second;
constexpr wall_time a_year = an_hour * 24 * 365;

/// One machine, whose time of day is the true time plus `error`.
struct clock_rig {
  void pass(wall_time span) {
    for (const wall_time end = truth + span; truth < end;) {
      const wall_time step = std::min(end - truth, 60 * wall_second);
      truth += step;
      up.uptime += step;
      advance_clock(clock, up, truth + error);
    }
  }

  /// Off for that long. Only what was stored survives.
  void reboot(wall_time off) {
    truth += off;
    up = {up.boot + 1, 0};
    clock = start_clock({.own = clock, .stored = {clock}}, up, truth + error);
  }

  wall_time stamping_lead() const { return stamping_time(clock) - truth; }
  wall_time expiring_lead() const { return expiring_time(clock, truth + error) - truth; }

  wall_time truth = 50 * a_year;
  wall_time error = 0;
  boot_time up{1, 0};
  clock_reading clock = start_clock({}, up, truth);
};

TEST_CASE("the majority's time is one that more than half of the clocks have reached") {
  CHECK(majority_time({5}) == 5);
  CHECK(majority_time({9, 5}) == 5);
  CHECK(majority_time({9, 1, 5}) == 5);
  CHECK(majority_time({9, 9, 5, 1}) == 5);
}

TEST_CASE_METHOD(clock_rig, "a short jump either way moves no stamp, and makes nothing expire early") {
  error = GENERATE(as<wall_time>{}, a_year, -a_year, 10 * wall_second);
  pass(600 * wall_second);
  CHECK(stamping_lead() == 0);
  CHECK(expiring_lead() == std::min<wall_time>(error, 0));
  error = 0;
  pass(wall_second);
  CHECK(stamping_lead() == 0);
  CHECK(expiring_lead() == 0);
}

TEST_CASE_METHOD(clock_rig, "expiry follows a jump once it has lasted a day, and only as far as it has lasted") {
  error = an_hour;
  pass(23 * an_hour);
  CHECK(stamping_lead() == an_hour);
  CHECK(expiring_lead() == 0);
  error = a_year;
  pass(2 * an_hour);
  CHECK(expiring_lead() == an_hour);
}

TEST_CASE_METHOD(clock_rig, "jumps that each pass do not add up to a day") {
  for (int jump = 0; jump < 3; ++jump) {
    error = a_year;
    pass(20 * an_hour);
    CHECK(expiring_lead() == 0);
    error = 0;
    pass(wall_second);
  }
}

TEST_CASE_METHOD(clock_rig, "a clock that races does not lead the store's along") {
  for (int second = 0; second < 1000; ++second) {
    error += wall_second;
    pass(wall_second);
  }
  CHECK(expiring_lead() < wall_second);
}

TEST_CASE_METHOD(clock_rig, "a restart within one boot goes on where the clock would be") {
  truth += an_hour;
  up.uptime += an_hour;
  clock = start_clock({.own = clock, .stored = {clock}}, up, truth + a_year);
  CHECK(stamping_lead() == 0);
  CHECK(clock.expiring.time == truth);
}

TEST_CASE_METHOD(clock_rig, "after a boot, stamps are right at once and expiry catches up in a day of running") {
  reboot(100 * an_hour);
  CHECK(stamping_lead() == 0);
  CHECK(expiring_lead() == -100 * an_hour);
  pass(13 * an_hour);
  reboot(10 * an_hour);
  pass(12 * an_hour);
  CHECK(expiring_lead() == -10 * an_hour);
}

TEST_CASE_METHOD(clock_rig, "a boot with a wrong clock expires nothing, and stamps are right as soon as the clock is") {
  error = GENERATE(as<wall_time>{}, a_year, -a_year);
  reboot(an_hour);
  pass(8 * wall_second);
  CHECK(expiring_lead() <= -an_hour);
  CHECK(stamping_lead() >= -an_hour);
  error = 0;
  pass(wall_second);
  CHECK(stamping_lead() == 0);
}

TEST_CASE_METHOD(clock_rig, "a reading is stored again only after hours, or when a hand has moved") {
  const auto stored = clock;
  pass(5 * an_hour);
  CHECK_FALSE(worth_storing(clock, stored));
  SECTION("hours") {
    pass(an_hour);
  }
  SECTION("a jump") {
    error = a_year;
    pass(60 * wall_second);
  }
  CHECK(worth_storing(clock, stored));
}

}  // namespace
}  // namespace strew
