#include "actors/io/room.hpp"

namespace strew {

room_left::room_left(const liveness& live) {
  // Coding may triple a step, and all drives may share one file system.
  constexpr uint64_t share_of_free = 8;
  for (const auto& [id, drive] : live.drives) {
    const drive_report& report = drive.report;
    if (report.condition != drive_condition::working) continue;
    const space_plan sizes(report.capacity_bytes);
    const uint64_t free = report.free_bytes - std::min(report.free_bytes, sizes.must_leave(space_claim::ordinary));
    step_bytes = std::min(step_bytes, sizes.reclaim_step_bytes() + (free / share_of_free));
    if (report.full) head_bytes = std::min(head_bytes, sizes.cramped_head_bytes());
  }
}

}  // namespace strew
