#pragma once

// The order of repair: the histogram of items by class, and the list that admits only the worst.

#include <deque>
#include <map>

#include "messages/monitor.hpp"

namespace strew {

/// The lowest tolerance first, and among equals the largest deficit. Items that only need moving come last.
struct repaired_before {
  bool operator()(const repair_class& left, const repair_class& right) const;
};

/// One more failure would lose such an item, or already has.
inline bool endangered(const repair_class& kind) {
  return kind.tolerance < 0 || (kind.tolerance == 0 && kind.deficit > 0);
}

/// Whether a task goes ahead of its class's data. With one slice missing and another to spare, the index is still as
/// safe as whole data. It is then repaired along with the data around it, which spares the disks a second sweep.
inline bool goes_ahead(const repair_task& task) {
  return task.metadata && (task.lineage != 0 || task.kind.deficit != 1 || task.kind.tolerance < 1);
}

/// How many items each class has. No class is empty.
class class_histogram {
public:
  void add(const repair_class& kind, uint64_t items = 1);
  void add(const std::vector<class_count>& counts);
  /// False if the class is empty.
  bool remove_one(const repair_class& kind);

  std::optional<repair_class> worst() const;
  /// Worst first.
  std::vector<class_count> counts() const;

private:
  std::map<repair_class, uint64_t, repaired_before> items_;
};

/// Where the tasks begin, in each group, that a list has had to turn away.
struct repair_backlog {
  repair_class kind{};
  bool metadata = false;
  std::map<group_id, segment_name> from{};
};

/// The tasks of the worst class that was offered, in two queues: see `goes_ahead`. It takes only so many of each group,
/// and remembers where it stopped, so that going on costs no more than what is still to be done.
class repair_list {
public:
  /// Takes that many tasks of each kind, shared among the groups; those for records come on top. Call it first.
  void share_among(size_t groups, size_t tasks);

  /// A task of a worse class lowers the threshold, and so displaces all the others.
  void offer(repair_task task);
  /// Whether it has turned such a task of the group away.
  bool has_backlog_in(group_id group, bool metadata) const { return queue_of(metadata).turned_away.contains(group); }

  /// Puts the tasks in the order in which their segments were written, which is about their order on every disk.
  void arrange();

  /// The class that is admitted; nothing while the list is empty.
  std::optional<repair_class> threshold() const { return empty() ? std::nullopt : std::optional(kind_); }
  /// It has neither tasks nor a backlog.
  bool empty() const { return size() == 0 && !has_backlog(); }
  bool has_backlog() const { return !metadata_.turned_away.empty() || !data_.turned_away.empty(); }
  size_t size() const { return metadata_.tasks.size() + data_.tasks.size(); }

  /// What must be listed before there is a `next`, if anything.
  std::optional<repair_backlog> backlog_due() const;
  /// Takes that listing in place of the backlog.
  void go_on_with(repair_list listed, bool metadata);

  const repair_task& next() const { return queue_of(!metadata_.tasks.empty()).tasks.front(); }
  repair_task take();
  std::vector<repair_task> first(size_t most) const;

private:
  struct queue {
    std::deque<repair_task> tasks;
    std::map<group_id, size_t> taken_in;
    std::map<group_id, segment_name> turned_away;
  };

  const queue& queue_of(bool metadata) const { return metadata ? metadata_ : data_; }
  queue& queue_of(bool metadata) { return metadata ? metadata_ : data_; }

  size_t per_group_ = SIZE_MAX;
  repair_class kind_{};
  queue metadata_;
  queue data_;
};

}  // namespace strew
