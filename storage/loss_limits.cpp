#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "storage/index_code.hpp"
#include "storage/placement.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

void lower_to_fit(loss_limits& limits, const topology& layout, std::span<const drive_id> drives, unsigned spare) {
  const losses survived = survival_of(layout, drives, spare,
                                      [](const drive_entry& drive) { return drive.state != drive_state::abandoned; });
  limits.drives = std::min(limits.drives, survived.drives);
  limits.nodes = std::min(limits.nodes, survived.nodes);
  limits.zones = std::min(limits.zones, survived.zones);
}

void lower_to_fit(loss_limits& limits, const topology& layout, const record_ref& record) {
  std::vector<drive_id> drives;
  for (const member& voter : record.members) drives.push_back(voter.drive);
  lower_to_fit(limits, layout, drives, record.tolerance);
}

std::string loss_warning(const cluster_map& map, const topology& layout, policy shape, const loss_limits& limits) {
  const unsigned record_tolerance = map.index.record_tolerance;
  if (record_tolerance < shape.m) {
    return fmt::format(
        "under {} the store keeps running with {} of its drives lost, not {}, because its records need a majority; "
        "beyond that it needs `strew recover`. Add drives, or choose a policy whose k is larger than its m",
        to_string(shape), record_tolerance, shape.m);
  }
  const bool any_abandoned = std::ranges::any_of(
      map.drives, [](const drive_entry& drive) { return drive.state == drive_state::abandoned && !drive.forgotten; });
  if (limits.drives < shape.m && !any_abandoned) {
    return fmt::format(
        "{} survives the loss of {} drives, not {}, because part of the index was laid out for a weaker policy",
        to_string(shape), limits.drives, shape.m);
  }
  if (limits.drives < shape.m) {
    return fmt::format("as laid out, {} survives the loss of {} drives, not {}: replace the abandoned drives",
                       to_string(shape), limits.drives, shape.m);
  }
  if (shape.m == 0) return {};
  const auto too_few = [&](std::string_view domain) {
    return fmt::format(
        "{0} does not survive the loss of one {1}, because a {1} holds more than {2} slices of a "
        "segment: spread the drives over at least {3} {1}s, or choose a policy with more parity",
        to_string(shape), domain, shape.m, (shape.width() + shape.m - 1) / shape.m);
  };
  if (layout.nodes() > 1 && limits.nodes == 0) return too_few("node");
  if (layout.zones() > 1 && limits.zones == 0) return too_few("zone");
  return {};
}

}  // namespace

loss_limits survivable_loss(const cluster_map& map, policy_id id, std::span<const record_ref* const> records) {
  if (raw(id) >= map.policies.size()) return {};
  if (!in_use(map.policies[raw(id)])) {
    cluster_map trial{.cluster = map.cluster,
                      .nodes = map.nodes,
                      .drives = map.drives,
                      .policies = map.policies,
                      .groups = map.groups,
                      .index = map.index};
    begin_using(trial, id);
    for (group& laid_out : trial.groups) laid_out.former_index_k = 0;
    return survivable_loss(trial, id);
  }
  const topology layout(map);
  const policy_entry& entry = map.policies[raw(id)];
  const policy shape = shape_of(entry);
  loss_limits limits{.drives = shape.m, .nodes = shape.m, .zones = shape.m};
  for (const group& laid_out : map.groups) {
    if (laid_out.policy == id) lower_to_fit(limits, layout, laid_out.drives, shape.m);
    const bool has_index = std::ranges::count(entry.indexed_on, laid_out.policy) > 0;
    if (has_index) lower_to_fit(limits, layout, laid_out.drives, index_spare(laid_out));
    for (const former_code& code : laid_out.former) {
      const auto width = static_cast<unsigned>(code.drives.size());
      if (laid_out.policy == id) lower_to_fit(limits, layout, code.drives, width - code.k);
      if (has_index) lower_to_fit(limits, layout, code.drives, width - code.index_k);
    }
  }

  for (const record_ref* record : records) lower_to_fit(limits, layout, *record);
  if (const auto planned = plan_record(map, raw(map.cluster), 1, [](drive_id) { return true; });
      planned && records.empty()) {
    lower_to_fit(limits, layout, *planned);
  }
  if (std::ranges::none_of(map.groups, is_converting)) limits.warning = loss_warning(map, layout, shape, limits);
  return limits;
}

}  // namespace strew
