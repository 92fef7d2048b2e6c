#include "actors/store_access/room.hpp"

#include "messages/reclaim.hpp"

namespace strew {

room_left::room_left(const liveness& live) {
  // Coding may triple a step, and all drives may share one file system.
  constexpr uint64_t share_of_free = 8;
  // A record log holds several revisions of a head, each coded, and is copied before any of them is dropped.
  constexpr uint64_t head_share_of_free = 128;
  size_t exhausted = 0;
  for (const auto& [id, drive] : live.drives) {
    const drive_report& report = drive.report;
    if (report.condition != drive_condition::working) continue;
    const space_plan sizes(report.capacity_bytes);
    const uint64_t free = report.free_bytes - std::min(report.free_bytes, sizes.must_leave(space_claim::ordinary));
    step_bytes = std::min(step_bytes, sizes.reclaim_step_bytes() + (free / share_of_free));
    head_bytes = std::min(head_bytes, sizes.cramped_head_bytes() + (free / head_share_of_free));
    if (report.free_bytes < sizes.must_leave(space_claim::reclaiming)) ++exhausted;
  }
  // Record logs may take the last byte, and there may be thousands of heads. So now each holds one change at most.
  if (2 * exhausted > live.drives.size()) head_bytes = 1;
}

task<> room_waiter::wait_for(address_of<role::catalog> catalog) {
  constexpr duration patience = 50s;  // S3 clients give up after a minute
  // A pass may find nothing because another has just made the room, which the drives report a moment later.
  constexpr int most_tries_in_vain = 3;
  constexpr duration report_lag = 300ms;

  if (!deadline_) deadline_ = self_.now() + patience;
  const address_of<role::reclaimer> reclaimer{catalog.node};
  const make_room request{bucket_id{catalog.instance}};
  const auto made = co_await self_.ask(reclaimer, request, *deadline_ - self_.now());
  if (self_.now() >= *deadline_)
    co_return fail(errc::unavailable, "the drives are full, and room is still being made; try again");
  tries_in_vain_ = made && made->helped ? 0 : tries_in_vain_ + 1;
  if (tries_in_vain_ == 0) co_return done{};
  if (tries_in_vain_ < most_tries_in_vain) co_return co_await self_.sleep(report_lag);
  if (!made)
    co_return fail(errc::unavailable, "the drives are full, and no room could be made: " + made.error().message);
  co_return fail(errc::full,
                 "the drives are full, and deleting frees nothing while the bucket's history or a snapshot holds it; "
                 "shorten the history, remove snapshots, or add a drive");
}

}  // namespace strew
