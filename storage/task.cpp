#include "storage/task.hpp"

#include <algorithm>

namespace strew {
namespace {

task<> take_steps(size_t& next, size_t count, const std::function<task<>(size_t)>& step) {
  while (next < count) {
    auto outcome = co_await step(next++);
    if (!outcome) {
      next = count;
      co_return outcome;
    }
  }
  co_return done{};
}

}  // namespace

task<> for_each_index(size_t count, size_t width, std::function<task<>(size_t)> step) {
  size_t next = 0;
  std::vector<task<>> workers;
  while (next < count && workers.size() < width) workers.emplace_back(take_steps(next, count, step)).start();
  result<> first = done{};
  for (auto& worker : workers) {
    auto outcome = co_await std::move(worker);
    if (first) first = std::move(outcome);
  }
  co_return first;
}

}  // namespace strew
