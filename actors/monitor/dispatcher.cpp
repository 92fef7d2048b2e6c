#include "actors/monitor/dispatcher.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"

namespace strew {
namespace {

constexpr duration task_timeout = 5min;
constexpr duration look_again_after = 200ms;
/// When everything fails, trying the whole list at full speed helps nobody.
constexpr unsigned failures_before_slowing = 32;
constexpr duration pause_when_failing = 1s;
constexpr duration speed_window = 2s;

/// A monitor's own node rebuilds what it finds, unless some node has taken only one of those two duties.
address_of<role::maintenance> agent_for(service& self) {
  const auto live = self.node().board().live();
  const bool apart = std::ranges::any_of(live->nodes, [](const auto& peer) {
    const auto& declined = peer.second.report.declined;
    return std::ranges::count(declined, duty::monitoring) != std::ranges::count(declined, duty::repairs);
  });
  const auto chosen = apart ? live->responsible_for(self.random().next(), duty::repairs) : std::nullopt;
  return {chosen.value_or(self.node().id())};
}

}  // namespace

void dispatcher::replace(repair_list list, class_histogram pending) {
  if (idle()) {
    measured_since_ = self_.now();
    measured_tasks_ = 0;
  }
  list_ = std::move(list);
  list_.arrange();
  pending_ = std::move(pending);
  ++lists_;
  changed_.notify();
}

task<> dispatcher::run() {
  while (true) {
    while (list_.empty()) CO_OK(co_await changed_.wait());
    std::ignore = co_await peers_.refresh();
    if (list_.empty()) continue;
    if (auto backlog = list_.backlog_due()) {
      CO_OK(co_await go_on(std::move(*backlog)));
    } else if (const auto later = hindrance()) {
      std::ignore = co_await changed_.wait(*later);
    } else {
      self_.spawn(carry(list_.take()));
    }
  }
}

task<> dispatcher::go_on(repair_backlog backlog) {
  const uint64_t list = lists_;
  const bool metadata = backlog.metadata;
  auto listed = co_await list_backlog_(std::move(backlog));
  if (list != lists_) co_return done{};
  // What could not be listed is left to the next survey.
  list_.go_on_with(listed ? std::move(*listed) : repair_list(), metadata);
  if (idle()) on_drained_();
  co_return done{};
}

std::optional<instant> dispatcher::hindrance() {
  const instant now = self_.now();
  const instant soon = now + look_again_after;
  const auto known = self_.node().board().map();
  const repair_task& next = list_.next();
  const bool outranked = peers_.worst() && repaired_before{}(*peers_.worst(), next.kind);
  if (known->map.repair_paused || outranked || running_.contains(key_of(next))) return soon;
  if (failures_in_a_row_ >= failures_before_slowing &&
      (!running_.empty() || now < last_failure_ + pause_when_failing)) {
    return soon;
  }
  const instant start = pace_.start_time(next, room_.limit_for(next)).value_or(soon);
  if (start > now) return std::min(start, soon);
  return std::nullopt;
}

task<> dispatcher::carry(repair_task item) {
  const uint64_t list = lists_;
  const instant began = self_.now();
  running_.insert(key_of(item));
  pace_.started(item);
  carry_out request{.item = item};
  auto answer = co_await self_.ask(agent_for(self_), std::move(request), task_timeout);
  carry_out::reply outcome = answer ? std::move(*answer) : carry_out::reply{.problem = answer.error().message};

  running_.erase(key_of(item));
  pace_.finished(item, began, self_.now(), outcome.written_bytes, room_.limit_for(item));
  read_bytes_ += outcome.read_bytes;
  written_bytes_ += outcome.written_bytes;
  if (list == lists_) pending_.remove_one(item.kind);
  if (outcome.problem.empty()) {
    failures_in_a_row_ = 0;
    waiting_.succeeded(item);
  } else {
    if (failures_in_a_row_++ == 0) self_.log().warn("a repair failed, and will be tried again: {}", outcome.problem);
    last_failure_ = self_.now();
    waiting_.failed(item, "a repair failed: " + outcome.problem, self_.now());
  }
  measure_speed();
  changed_.notify();
  if (idle()) on_drained_();
  co_return done{};
}

void dispatcher::measure_speed() {
  ++measured_tasks_;
  const duration elapsed = self_.now() - measured_since_;
  if (elapsed < speed_window) return;
  const auto latest = std::exchange(measured_tasks_, 0) * to_micros(1h) / static_cast<uint64_t>(to_micros(elapsed));
  tasks_per_hour_ = tasks_per_hour_ == 0 ? latest : (3 * tasks_per_hour_ + latest) / 4;
  measured_since_ = self_.now();
}

void dispatcher::describe(repair_progress& progress, size_t tasks) const {
  progress.pending = pending_.counts();
  progress.tasks = list_.first(tasks);
  progress.read_bytes = read_bytes_;
  progress.written_bytes = written_bytes_;
  progress.tasks_per_hour = progress.pending.empty() ? 0 : tasks_per_hour_;
}

}  // namespace strew
