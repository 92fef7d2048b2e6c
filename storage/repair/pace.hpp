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

/// How long background work rests, while users are active, after a step that took this long.
duration rest_after(duration took);

/// When a node may start its next repair. Left alone, repair keeps a window of tasks under way, within the limit.
/// While it yields, it does one large segment or a few small ones at a time, and rests in between.
class repair_pace {
public:
  /// Nothing if the task has to wait for another to finish.
  std::optional<instant> start_time(const repair_task& task, bool yielding, uint64_t limit) const;
  void started(const repair_task& task);
  void finished(const repair_task& task, instant began, instant now, uint64_t written_bytes, uint64_t limit);

private:
  uint64_t under_way_ = 0;
  instant within_limit_at_{};
  instant rested_at_{};
};

}  // namespace strew
