#include "actors/keeper/timekeeper.hpp"

#include "actors/framework/board.hpp"
#include "storage/store_clock.hpp"

namespace strew {

/// Nodes without drives come and go freely, and any number of them may share one wrong clock.
wall_time timekeeper::majority_at(boot_time now) const {
  const wall_time own = self_.node().world().wall();
  std::vector<wall_time> clocks;
  const auto live = self_.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (!peer.up || peer.report.drives.empty()) continue;
    clocks.push_back(id == self_.node().id() ? own : peer.clock_origin + now.uptime);
  }
  return clocks.empty() ? own : majority_time(std::move(clocks));
}

void timekeeper::start(const cluster_map& map) {
  if (clock_) return;
  clock_evidence evidence;
  for (const node_entry& node : map.nodes) {
    if (node.clock) evidence.stored.push_back(*node.clock);
    if (node.name == self_.node().name()) evidence.own = node.clock;
  }
  const auto live = self_.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up && peer.report.clock) evidence.running.push_back(*peer.report.clock);
  }
  const boot_time now = self_.node().world().since_boot();
  clock_ = start_clock(evidence, now, majority_at(now));
  advance();
}

void timekeeper::advance() {
  if (!clock_) return;
  const boot_time now = self_.node().world().since_boot();
  const wall_time majority = majority_at(now);
  advance_clock(*clock_, now, majority);
  // A new store has nothing to lose, and its machines' clocks may only now be set.
  if (const auto known = self_.node().board().map(); known && !known->names.has_buckets())
    clock_ = start_clock({}, now, majority);
  self_.node().set_times(stamping_time(*clock_), expiring_time(*clock_, majority), now.uptime);

  const auto complaint = clock_complaint(self_.node().name(), self_.node().world().wall() - stamping_time(*clock_));
  if (!std::exchange(disagrees_, complaint.has_value()) && complaint) self_.log().warn("{}", *complaint);
}

const std::optional<clock_reading>& timekeeper::read() {
  advance();
  return clock_;
}

}  // namespace strew
