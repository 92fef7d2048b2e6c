#include "actors/monitor/sight.hpp"

#include <algorithm>

namespace strew {
namespace {

/// Keeps the groups' small numbers apart from the keys of other shared work.
constexpr uint64_t group_keys = uint64_t{1} << 40U;

}  // namespace

sight::sight(service& self, map_ptr from)
    : node(self.node().id()),
      known(std::move(from)),
      live(self.node().board().live()),
      drives(known->map, live_reports(*live)) {}

bool sight::minds(group_id group) const {
  return minder_of(*live, group) == node;
}

bool sight::minds_record(uint64_t lineage) const {
  return live->responsible_for(lineage, duty::monitoring) == node;
}

bool sight::is_steward() const {
  return minds_record(raw(map().cluster));
}

uint64_t sight::layout() const {
  uint64_t hash = 0;
  for (const group& laid_out : map().groups) {
    for (const drive_id drive : laid_out.drives) hash = mix(hash + raw(drive));
    hash += laid_out.index_k;
  }
  for (const policy_entry& entry : map().policies) hash = mix(hash + entry.converted_at);
  return hash;
}

uint64_t sight::basis() const {
  const index_code& code = map().index;
  uint64_t hash =
      mix(layout() + code.record_width) + code.goal.drives + (code.goal.nodes << 8U) + (code.goal.zones << 16U);
  for (const group& laid_out : map().groups) hash = mix(hash + laid_out.former_index_k);
  for (const drive_entry& drive : map().drives) {
    hash = mix(hash + drive.incarnation + static_cast<uint64_t>(drive.state));
    const drive_report* report = drives.report(drive.id);
    if (report == nullptr) continue;
    hash = mix(hash + report->incarnation) + (4 * static_cast<uint64_t>(report->condition));
    hash = mix(hash + (drives.roomy(drive.id) ? 2 : 0) + (report->full ? 1 : 0));
  }
  for (const auto& [id, peer] : live->nodes) {
    // A plain gateway has no share while any other node serves.
    const bool takes_work = !peer.report.drives.empty() || !peer.report.declined.empty();
    const bool monitors = std::ranges::count(peer.report.declined, duty::monitoring) == 0;
    if (peer.up && peer.report.serving && takes_work && monitors) hash = mix(hash + raw(id));
  }
  return hash | 1U;
}

std::optional<node_id> minder_of(const liveness& live, group_id group) {
  return live.responsible_for(group_keys + raw(group), duty::monitoring);
}

std::map<drive_id, drive_report> live_reports(const liveness& live) {
  std::map<drive_id, drive_report> reports;
  for (const auto& [id, drive] : live.drives) reports.emplace(id, drive.report);
  return reports;
}

drive_view present_view(service& self, const cluster_map& map) {
  return {map, live_reports(*self.node().board().live())};
}

std::optional<sight> sight_if_serving(service& self) {
  const board& posted = self.node().board();
  auto known = posted.map();
  if (!known || !posted.obstacle().empty()) return std::nullopt;
  return sight(self, std::move(known));
}

}  // namespace strew
