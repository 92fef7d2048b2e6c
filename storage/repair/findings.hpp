#pragma once

#include <tuple>

#include "storage/repair/repair_list.hpp"
#include "storage/time.hpp"

namespace strew {

/// Names the item that a task is about.
using item_key = std::tuple<uint64_t, group_id, segment_name>;

inline item_key key_of(const repair_task& task) {
  return {task.lineage, task.group, task.segment};
}

/// Items whose repair failed. Each waits longer after each failure, so that the classes behind it get their turn.
class setbacks {
public:
  static constexpr size_t max_items = 10'000;

  void failed(const repair_task& task, std::string reason, instant now);
  void succeeded(const repair_task& task) { items_.erase(key_of(task)); }
  void clear() { items_.clear(); }

  /// Why the item is waiting; null if it is not.
  const std::string* reason(const repair_task& task, instant now) const;
  /// The first end of a wait that comes after `since`.
  std::optional<instant> next_retry(instant since) const;

private:
  struct setback {
    std::string reason;
    duration wait{};
    instant until{};
  };

  std::map<item_key, setback> items_;
};

/// What one survey found.
struct findings {
  /// Counts the task as pending and offers it to the list, unless it is waiting after a failure.
  void add_task(repair_task task, const setbacks& waiting, instant now);

  class_histogram histogram{};
  class_histogram pending{};
  repair_list list{};
  std::vector<lost_object> lost{};
  std::vector<std::string> obstacles{};
  std::vector<drive_id> silent{};
};

}  // namespace strew
