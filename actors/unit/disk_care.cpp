// The part of a unit that notices when its disk hangs or fails, and when it is well again.
//
// A unit answers heartbeats from memory, so they say nothing of the disk. What does is the time that each call takes,
// and a test write now and then. Whether a disk that is merely slow is at fault depends on the others: the keeper
// judges that, from the times in the reports.

#include "actors/unit/unit_service.hpp"

namespace strew {
namespace {

/// Writes are tests enough, so this only finds a disk that has died unused. It leaves one that is idle asleep.
constexpr duration routine_test_gap = 24h;
constexpr duration suspect_test_gap = 2s;
/// A drive that has taken writes for this long starts with a clean sheet.
constexpr duration relapses_forgiven_after = 1h;

error disk_hangs() {
  return fail(errc::unavailable, fmt::format("its disk has not answered for {} s or more", hung_call / 1s));
}

}  // namespace

void unit_service::read_timer() {
  calls_ = timer_->read();
  // What waits behind a call that hangs would only use up memory, and its sender's patience.
  const auto refusal = calls_.reads_hang || calls_.writes_hang ? std::optional(disk_hangs()) : std::nullopt;
  slice_queue_.refuse(refusal);
  background_queue_.refuse(refusal);
  record_queue_.refuse(refusal);
}

result<> unit_service::check_not_hung(bool writing) const {
  if (calls_.reads_hang || (writing && calls_.writes_hang)) return disk_hangs();
  return done{};
}

void unit_service::describe_health(drive_report& report) const {
  const auto health = drive_->health().now();
  if (!health.lost.empty()) {
    report.condition = drive_condition::failed;
    report.problem = health.lost;
  } else if (calls_.reads_hang || calls_.writes_hang) {
    report.condition = calls_.reads_hang ? drive_condition::failed : drive_condition::read_only;
    report.problem = disk_hangs().message + "; it is used again once it does";
  } else if (!health.read_only.empty()) {
    report.condition = drive_condition::read_only;
    report.problem =
        fmt::format("it takes no writes ({}); it is still read, and is tried again by itself", health.read_only);
  }
  if (!calls_.usual) return;
  report.delay_micros = static_cast<uint64_t>(to_micros(*calls_.usual));
  report.worst_micros = static_cast<uint64_t>(to_micros(calls_.worst)) + 1;
}

task<> unit_service::test_if_due() {
  read_timer();
  const uint64_t errors = drive_->health().errors();
  const duration gap = errors != tested_errors_ ? suspect_test_gap : routine_test_gap;
  if (!calls_.wants_test && now() - tested_at_ < gap) co_return done{};
  if (!drive_->health().writable()) co_return done{};
  tested_at_ = now();
  tested_errors_ = errors;
  drive_job<done> test = [pattern = random().next()](drive_store& drive) { return drive.test(pattern); };
  std::ignore = co_await on_lane(*slice_writer_, std::move(test));  // a failure shows in the drive's health
  co_return done{};
}

task<> unit_service::reopen_if_well() {
  if (drive_->health().writable()) {
    retries_ = {retries_.longest};
    if (now() > relapses_.until + relapses_forgiven_after) relapses_ = {relapses_.longest};
    co_return done{};
  }
  if (now() < std::max(retries_.until, relapses_.until)) co_return done{};
  retries_.begin(now());
  // Reads go on meanwhile, and so for as long as the disk takes no writes.
  drive_job<done> trial = [pattern = random().next()](drive_store& drive) { return drive.try_writing(pattern); };
  CO_OK(co_await on_lane(*slice_writer_, std::move(trial)));

  const interlude busy(*this);
  CO_OK(co_await until_unused());
  drive_job<done> disown = &drive_store::disown_unsynced;
  CO_OK(co_await on_lane(*slice_writer_, std::move(disown)));
  relapses_.begin(now());
  CO_OK(co_await close());
  CO_OK(co_await probe());
  if (drive_ && drive_->health().writable()) log().info("drive {} takes writes again", report_.path);
  co_return done{};
}

}  // namespace strew
