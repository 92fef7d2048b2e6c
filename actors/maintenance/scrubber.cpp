#include "actors/maintenance/scrubber.hpp"

#include "actors/store_access/unit_access.hpp"

namespace strew {
namespace {

constexpr duration scrub_period = 14 * 24h;
constexpr uint64_t scrub_step_bytes = uint64_t{24} << 20U;
constexpr duration look_for_drives_every = 5s;
constexpr duration look_for_due_pass_every = 1h;
constexpr duration report_lag = 600ms;
constexpr duration after_failed_step = 1s;

}  // namespace

task<> scrubber::run() {
  while (true) {
    CO_OK(co_await self_.sleep(look_for_drives_every));
    look_at_drives();
  }
}

void scrubber::look_at_drives() {
  const auto live = self_.node().board().live();
  for (const auto& [id, drive] : live->drives) {
    const bool mine = drive.unit.node == self_.node().id() && drive.report.cluster != cluster_id{};
    if (!mine || !live->writable(id)) continue;
    const auto [entry, added] = passes_.try_emplace(id);
    pass& state = entry->second;
    const bool more_errors = std::exchange(state.errors, drive.report.errors) < drive.report.errors;
    if (more_errors && !state.requested) {
      self_.log().warn("drive {} has shown errors, so all of it will be checked now", to_string(id));
      state.requested = state.restart = true;
      asked_.notify();
    }
    if (added) self_.keep_running("scrubbing a drive", [this, drive = id] { return follow(drive); });
  }
}

void scrubber::start_passes() {
  checked_bytes_ = 0;
  damaged_ = 0;
  for (auto& [drive, state] : passes_) state.requested = state.restart = true;
  asked_.notify();
}

task<> scrubber::follow(drive_id drive) {
  while (self_.node().board().live()->writable(drive)) {
    const auto next = co_await step(drive);
    const instant resume = next ? *next : self_.now() + after_failed_step;
    if (!next || !passes_.at(drive).restart) std::ignore = co_await asked_.wait(resume);
  }
  passes_.erase(drive);
  co_return done{};
}

task<instant> scrubber::step(drive_id drive) {
  pass& state = passes_.at(drive);
  const scrub_drive request{.drive = drive, .bytes = scrub_step_bytes, .restart = std::exchange(state.restart, false)};
  const auto stepped = co_await ask_drive(self_, drive, request);
  if (!stepped) {
    state.restart = state.restart || request.restart;
    state.found_any = true;
    co_return stepped.error();
  }
  state.remaining_bytes = stepped->remaining_bytes;
  checked_bytes_ += stepped->checked_bytes;
  damaged_ += stepped->damaged;
  state.found_any = state.found_any || stepped->damaged > 0;
  if (stepped->damaged > 0)
    self_.log().warn("the scrub of drive {} found {} damaged", to_string(drive), stepped->damaged);

  const instant now = self_.now();
  if (state.remaining_bytes == 0) {
    if (std::exchange(state.found_any, false) && state.requested && !state.restart) {
      // What this pass found must reach the board while it still runs, or it would call for another.
      CO_OK(co_await self_.sleep(report_lag));
      look_at_drives();
    }
    state.requested = state.restart;
    // A start in the future was taken from a clock that has since been set back.
    const wall_time age = self_.wall() - stepped->pass_started;
    if (age >= to_micros(scrub_period) || age < -to_micros(scrub_period)) state.restart = true;
    co_return now + look_for_due_pass_every;
  }
  co_return now;
}

scrub_progress scrubber::progress() const {
  scrub_progress sum{.checked_bytes = checked_bytes_, .damaged = damaged_};
  for (const auto& [drive, state] : passes_) {
    if (state.requested || state.remaining_bytes > 0) ++sum.running;
    if (state.requested) ++sum.requested;
    sum.remaining_bytes += state.remaining_bytes;
  }
  return sum;
}

}  // namespace strew
