#include "actors/monitor/hints.hpp"

#include "actors/store_access/unit_access.hpp"

namespace strew {
namespace {

constexpr size_t max_waiting_hints = 256;
/// Every read of a column that is being rebuilt brings a hint, so they are taken slowly.
constexpr duration between_hints = 50ms;
constexpr duration between_tests = 2s;
constexpr duration probe_timeout = 5s;

}  // namespace

void hint_queue::add(const report_damage& hint) {
  const bool reachable = hint.drive == drive_id{} || self_.node().board().live()->find(hint.drive) != nullptr;
  if (!reachable || waiting_.size() >= max_waiting_hints) return;
  waiting_[{hint.drive, hint.group, hint.segment}] |= hint.cause == damage_cause::failed_write;
  if (!std::exchange(running_, true)) self_.keep_running("following up hints", [this] { return follow_up(); });
}

task<> hint_queue::follow_up() {
  while (!waiting_.empty()) {
    const auto hint = waiting_.extract(waiting_.begin());
    if (std::get<drive_id>(hint.key()) != drive_id{}) std::ignore = co_await probe(hint.key(), hint.mapped());
    hurry(std::get<group_id>(hint.key()));
    CO_OK(co_await self_.sleep(between_hints));
  }
  running_ = false;
  co_return done{};
}

task<> hint_queue::probe(suspect slice, bool write_failed) {
  const drive_id drive = std::get<drive_id>(slice);
  if (!write_failed) {
    const find_slices request{drive, std::get<group_id>(slice), std::get<segment_name>(slice), true,
                              precedence::repair};
    CO_OK(co_await ask_drive(self_, drive, request, probe_timeout));
  } else if (const auto last = tested_.find(drive);
             last == tested_.end() || self_.now() - last->second >= between_tests) {
    tested_[drive] = self_.now();
    const test_drive request{.drive = drive};
    CO_OK(co_await ask_drive(self_, drive, request, probe_timeout));
  }
  co_return done{};
}

void hint_queue::hurry(group_id group) {
  const auto owner = minder_of(*self_.node().board().live(), group);
  if (owner == self_.node().id()) {
    surveys_.hurry();
  } else if (owner) {
    self_.tell(address_of<role::monitor>{*owner}, hurry_survey());
  }
}

}  // namespace strew
