#include "actors/monitor/surveyor.hpp"

namespace strew {
namespace {

constexpr duration look_at_board_every = 250ms;
constexpr duration shortest_gap = 20ms;
constexpr duration retry_after = 500ms;
constexpr duration longest_status_wait = 4s;
/// A store that is in use has changed by the time any survey ends, so a question does not wait long for that alone.
constexpr duration status_wait_for_changes = 500ms;

/// The gap between surveys: at least so long, and so many times what the last one took.
struct survey_gap {
  duration least;
  int efforts;
};
constexpr survey_gap hurried_gap{250ms, 4};
constexpr survey_gap active_gap{5s, 20};
/// Records that fall behind show in no heartbeat.
constexpr survey_gap idle_gap{1min, 200};
constexpr survey_gap backlog_gap{10min, 100};
/// During a long repair, a drive that keeps showing errors must not keep surveys running.
constexpr survey_gap ailing_gap{250ms, 20};

}  // namespace

void surveyor::owe() {
  ++debts_;
  poked_.notify();
}

void surveyor::hurry() {
  if (!std::exchange(hurried_, true)) poked_.notify();
}

surveyor::conditions surveyor::conditions_in(const sight& seen) const {
  conditions present{.basis = seen.basis(), .activity = seen.map().version, .debts = debts_, .began = self_.now()};
  for (const auto& [drive, report] : seen.drives.reports()) {
    present.activity = mix(present.activity + report.changes);
    present.errors += report.errors;
  }
  present.activity += self_.node().board().counters().user_requests;
  return present;
}

instant surveyor::next_survey(const conditions& present) const {
  if (present.basis != last_.basis || present.debts != last_.debts) return ended_ + shortest_gap;
  survey_gap gap = present.activity != last_.activity || !found_.obstacles.empty() ? active_gap : idle_gap;
  if (hurried_) gap = hurried_gap;
  instant retry = repairs_.waiting().next_retry(last_.began).value_or(instant::max());
  // A survey lists all that is still to be repaired, so during a long repair only new damage is worth one.
  if (repairs_.has_backlog()) std::tie(gap, retry) = std::pair(backlog_gap, instant::max());
  if (present.errors != last_.errors) gap = repairs_.has_backlog() ? ailing_gap : hurried_gap;
  const auto after = [&](survey_gap chosen) { return ended_ + std::max(chosen.least, chosen.efforts * effort_); };
  return std::min(after(gap), std::max(retry, after(hurried_gap)));
}

task<> surveyor::run() {
  while (true) {
    context_.peers.busy_here();  // Keeps its sense of time.
    instant wake = self_.now() + look_at_board_every;
    if (auto seen = sight_if_serving(self_)) {
      const conditions present = conditions_in(*seen);
      const instant due = next_survey(present);
      if (due <= self_.now()) {
        const auto surveyed = co_await survey(std::move(*seen), present);
        if (!surveyed && !surveyed.is(errc::conflict)) CO_OK(co_await self_.sleep(retry_after));
        continue;
      }
      wake = std::min(wake, due);
    }
    std::ignore = co_await poked_.wait(wake);
  }
}

task<> surveyor::survey(sight seen, conditions present) {
  hurried_ = false;
  if (present.basis != last_.basis) {
    repairs_.waiting().clear();
    context_.judge.forget_losses();
  }
  const uint64_t layout = seen.layout();
  CO_TRY(auto outcome, co_await run_survey(context_, std::move(seen)));
  ended_ = self_.now();
  if (sight(self_, self_.node().board().map()).layout() != layout) {
    co_return fail(errc::conflict, "columns moved during the survey, so it may have missed slices");
  }
  found_ = std::move(outcome.found);
  last_ = present;
  effort_ = outcome.effort;
  surveyed_.notify();
  co_return done{};
}

task<repair_list> surveyor::list(repair_backlog backlog) {
  auto seen = sight_if_serving(self_);
  if (!seen) co_return fail(errc::unavailable, self_.node().board().obstacle());
  co_return co_await list_backlog(context_, std::move(*seen), std::move(backlog));
}

task<> surveyor::freshen() {
  const instant asked = self_.now();
  while (const auto seen = sight_if_serving(self_)) {
    const conditions present = conditions_in(*seen);
    // While repairs run, the inventories change all the time, and their progress is counted anyway.
    const bool repairing = !repairs_.idle() && !seen->map().repair_paused;
    const bool changed = !repairing && last_.began < asked && present.activity != last_.activity;
    const bool outdated = present.basis != last_.basis || (present.debts != last_.debts && !repairing);
    if (!changed && !outdated) break;
    hurry();
    const instant deadline = asked + (outdated ? longest_status_wait : status_wait_for_changes);
    const auto woken = co_await surveyed_.wait(deadline);
    if (!woken) break;
  }
  co_return done{};
}

void surveyor::describe(describe_monitor::reply& reply) const {
  reply.basis = last_.basis;
  reply.owed = last_.debts != debts_;
  reply.progress.histogram = found_.histogram.counts();
  reply.progress.lost = found_.lost;
  reply.progress.obstacles = found_.obstacles;
  reply.progress.silent = found_.silent;
}

}  // namespace strew
