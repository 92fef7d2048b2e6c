#include "storage/repair/repair_list.hpp"

#include <algorithm>
#include <tuple>

namespace strew {

bool repaired_before::operator()(const repair_class& left, const repair_class& right) const {
  const auto rank = [](const repair_class& kind) {
    return std::tuple(kind.deficit <= 0, kind.tolerance, -kind.deficit);
  };
  return rank(left) < rank(right);
}

void class_histogram::add(const repair_class& kind, uint64_t items) {
  if (items > 0) items_[kind] += items;
}

void class_histogram::add(const std::vector<class_count>& counts) {
  for (const class_count& count : counts) add(count.kind, count.items);
}

bool class_histogram::remove_one(const repair_class& kind) {
  const auto found = items_.find(kind);
  if (found == items_.end()) return false;
  if (--found->second == 0) items_.erase(found);
  return true;
}

std::optional<repair_class> class_histogram::worst() const {
  if (items_.empty()) return std::nullopt;
  return items_.begin()->first;
}

std::vector<class_count> class_histogram::counts() const {
  std::vector<class_count> listed;
  listed.reserve(items_.size());
  for (const auto& [kind, items] : items_) listed.push_back({.kind = kind, .items = items});
  return listed;
}

void repair_list::share_among(size_t groups, size_t tasks) {
  per_group_ = std::max<size_t>(tasks / std::max<size_t>(groups, 1), 1);
}

void repair_list::offer(repair_task task) {
  if (!empty() && kind_ != task.kind) {
    if (repaired_before{}(kind_, task.kind)) return;
    metadata_ = data_ = {};
  }
  kind_ = task.kind;
  queue& mine = queue_of(goes_ahead(task));
  if (task.lineage != 0 || mine.taken_in[task.group]++ < per_group_) return mine.tasks.push_back(std::move(task));
  auto& from = mine.turned_away.try_emplace(task.group, task.segment).first->second;
  from = std::min(from, task.segment);
}

void repair_list::arrange() {
  const auto written = [](const repair_task& task) { return std::pair(task.segment.blob.stamp, task.segment.number); };
  std::ranges::stable_sort(metadata_.tasks, {}, written);
  std::ranges::stable_sort(data_.tasks, {}, written);
}

std::optional<repair_backlog> repair_list::backlog_due() const {
  for (const bool metadata : {true, false}) {
    const queue& mine = queue_of(metadata);
    if (!mine.tasks.empty()) break;
    if (!mine.turned_away.empty()) return repair_backlog{kind_, metadata, mine.turned_away};
  }
  return std::nullopt;
}

void repair_list::go_on_with(repair_list listed, bool metadata) {
  listed.arrange();
  queue_of(metadata) = std::move(listed.queue_of(metadata));
}

repair_task repair_list::take() {
  INVARIANT(size() > 0);
  auto& tasks = queue_of(!metadata_.tasks.empty()).tasks;
  repair_task task = std::move(tasks.front());
  tasks.pop_front();
  return task;
}

std::vector<repair_task> repair_list::first(size_t most) const {
  std::vector<repair_task> tasks;
  for (const auto* one : {&metadata_.tasks, &data_.tasks}) {
    for (auto task = one->begin(); task != one->end() && tasks.size() < most; ++task) tasks.push_back(*task);
  }
  return tasks;
}

}  // namespace strew
