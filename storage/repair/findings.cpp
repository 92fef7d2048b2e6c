#include "storage/repair/findings.hpp"

#include <algorithm>

#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

constexpr duration first_wait = 1s;
constexpr duration longest_wait = 5min;

}  // namespace

void setbacks::failed(const repair_task& task, std::string reason, instant now) {
  if (items_.size() >= max_items && !items_.contains(key_of(task))) items_.erase(items_.begin());
  setback& item = items_[key_of(task)];
  item.reason = std::move(reason);
  item.wait = std::clamp(2 * item.wait, first_wait, longest_wait);
  item.until = now + item.wait;
}

const std::string* setbacks::reason(const repair_task& task, instant now) const {
  const auto found = items_.find(key_of(task));
  return found != items_.end() && found->second.until > now ? &found->second.reason : nullptr;
}

std::optional<instant> setbacks::next_retry(instant since) const {
  std::optional<instant> first;
  for (const auto& [key, item] : items_) {
    if (item.until > since && (!first || item.until < *first)) first = item.until;
  }
  return first;
}

void findings::add_task(repair_task task, const setbacks& waiting, instant now) {
  if (const std::string* reason = waiting.reason(task, now)) {
    note_obstacle(obstacles, *reason);
    return;
  }
  pending.add(task.kind);
  list.offer(std::move(task));
}

}  // namespace strew
