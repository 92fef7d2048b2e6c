#include "storage/repair/repair_list.hpp"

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

void repair_list::offer(repair_task task) {
  if (const auto admitted = threshold(); admitted && *admitted != task.kind) {
    if (repaired_before{}(*admitted, task.kind)) return;
    metadata_.clear();
    data_.clear();
  }
  if (size() >= capacity_) {
    if (!task.metadata || data_.empty()) return;
    data_.pop_back();
  }
  auto& queue = task.metadata ? metadata_ : data_;
  queue.push_back(std::move(task));
}

std::optional<repair_class> repair_list::threshold() const {
  if (empty()) return std::nullopt;
  return next().kind;
}

repair_task repair_list::take() {
  INVARIANT(!empty());
  auto& queue = metadata_.empty() ? data_ : metadata_;
  repair_task task = std::move(queue.front());
  queue.pop_front();
  return task;
}

std::vector<repair_task> repair_list::first(size_t most) const {
  std::vector<repair_task> tasks;
  for (const auto* queue : {&metadata_, &data_}) {
    for (auto task = queue->begin(); task != queue->end() && tasks.size() < most; ++task) tasks.push_back(*task);
  }
  return tasks;
}

}  // namespace strew
