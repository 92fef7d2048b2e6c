#pragma once

#include "messages/map.hpp"
#include "messages/monitor.hpp"
#include "storage/time.hpp"

namespace strew {

constexpr uint64_t default_repair_limit = uint64_t{512} << 20U;
constexpr uint64_t lowest_repair_limit = uint64_t{64} << 10U;

/// Bytes that one node's repairs may write in a second.
inline uint64_t repair_limit_of(const cluster_map& map) {
  return map.repair_limit == 0 ? default_repair_limit : map.repair_limit;
}

/// When a node may start its next repair. The units share their disks out, so this only keeps enough tasks under way
/// for every disk to have neighbours to join, within the memory for them and the operator's limit.
class repair_pace {
public:
  static constexpr size_t max_tasks_at_once = 1024;

  explicit repair_pace(uint64_t memory_bytes) : memory_bytes_(memory_bytes) {}

  /// Nothing if the task has to wait for another to finish.
  std::optional<instant> start_time(const repair_task& task, uint64_t limit) const;
  void started(const repair_task& task);
  void finished(const repair_task& task, instant began, instant now, uint64_t written_bytes, uint64_t limit);

private:
  static constexpr size_t fewest_tasks_at_once = 16;

  uint64_t memory_bytes_;
  uint64_t bytes_under_way_ = 0;
  size_t tasks_under_way_ = 0;
  size_t tasks_allowed_ = fewest_tasks_at_once;
  instant within_limit_at_{};
};

}  // namespace strew
