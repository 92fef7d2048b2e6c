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

/// The tasks of the worst class that was offered, metadata first. What it turns away, the next survey offers again.
class repair_list {
public:
  static constexpr size_t max_tasks = 60'000;

  explicit repair_list(size_t capacity = max_tasks) : capacity_(capacity) {}

  /// A task of a worse class lowers the threshold, and so displaces all the others.
  void offer(repair_task task);
  /// The class that is admitted; nothing while the list is empty.
  std::optional<repair_class> threshold() const;

  bool empty() const { return size() == 0; }
  size_t size() const { return metadata_.size() + data_.size(); }
  const repair_task& next() const { return metadata_.empty() ? data_.front() : metadata_.front(); }
  repair_task take();
  std::vector<repair_task> first(size_t most) const;

private:
  size_t capacity_;
  std::deque<repair_task> metadata_;
  std::deque<repair_task> data_;
};

}  // namespace strew
