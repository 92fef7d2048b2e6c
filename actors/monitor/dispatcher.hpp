#pragma once

#include <set>

#include "actors/monitor/conversion_pace.hpp"
#include "actors/monitor/peers.hpp"
#include "storage/repair/findings.hpp"
#include "storage/repair/pace.hpp"

namespace strew {

/// Holds a monitor's repair list, and hands its tasks to the node's maintenance agent: in order, at the allowed pace,
/// and only while no other monitor has a worse class in hand.
class dispatcher {
public:
  using backlog_lister = std::function<task<repair_list>(repair_backlog)>;

  /// Calls `on_drained` when the last task of a list and of its backlog has ended.
  dispatcher(service& self, peer_monitors& peers, backlog_lister list_backlog, std::function<void()> on_drained)
      : self_(self),
        peers_(peers),
        list_backlog_(std::move(list_backlog)),
        on_drained_(std::move(on_drained)),
        changed_(self) {}

  /// Runs for as long as the service.
  task<> run();

  /// Takes a survey's list in place of the present one. Tasks under way go on.
  void replace(repair_list list, class_histogram pending);

  bool idle() const { return list_.empty() && running_.empty(); }
  bool has_backlog() const { return list_.has_backlog(); }
  /// The class that is being repaired, or is next.
  std::optional<repair_class> worst() const { return pending_.worst(); }
  setbacks& waiting() { return waiting_; }
  /// Fills in what is pending, the first `tasks`, and the figures.
  void describe(repair_progress& progress, size_t tasks) const;

private:
  /// When to look again if the next task cannot start now.
  std::optional<instant> hindrance();
  task<> go_on(repair_backlog backlog);
  task<> carry(repair_task item);
  void measure_speed();

  service& self_;
  peer_monitors& peers_;
  backlog_lister list_backlog_;
  std::function<void()> on_drained_;
  wakeup changed_;
  repair_list list_;
  class_histogram pending_;
  uint64_t lists_ = 0;  ///< How many it has been given.
  std::set<item_key> running_;
  setbacks waiting_;
  repair_pace pace_{self_.node().memory().repairs};
  conversion_pace room_{self_};
  unsigned failures_in_a_row_ = 0;
  instant last_failure_{};

  uint64_t read_bytes_ = 0;
  uint64_t written_bytes_ = 0;
  instant measured_since_{};
  uint64_t measured_tasks_ = 0;
  uint64_t tasks_per_hour_ = 0;
};

}  // namespace strew
