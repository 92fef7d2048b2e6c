#include "storage/repair/store_status.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "storage/index_code.hpp"
#include "storage/placement.hpp"
#include "storage/repair/capacity.hpp"
#include "storage/repair/column_moves.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/pace.hpp"
#include "storage/repair/repair_list.hpp"
#include "storage/repair/store_warnings.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr std::string_view rebalancing = "rebalancing";
constexpr std::string_view converting_data = "converting";

void add_counts(std::vector<class_count>& total, const std::vector<class_count>& share) {
  class_histogram sum;
  sum.add(total);
  sum.add(share);
  total = sum.counts();
}

drive_status status_of(const cluster_map& map, const drive_entry& drive, const drive_view& drives) {
  drive_status status{.id = drive.id, .node = drive.node, .path = drive.path, .state = drive.state};
  status.capacity_bytes = drive.capacity_bytes;
  if (const auto node = std::ranges::find(map.nodes, drive.node, &node_entry::name); node != map.nodes.end()) {
    status.zone = node->zone;
  }
  // The map follows a few seconds behind, and not at all without a quorum.
  if (in_service(drive)) status.state = drives.working(drive.id) ? drive_state::online : drive_state::offline;
  if (drive.replaced_by != drive_id{}) status.state = drive_state::abandoned;
  if (const drive_report* report = drives.report(drive.id)) {
    status.used_bytes = report->used_bytes;
    status.free_bytes = report->free_bytes;
    status.errors = report->errors;
    status.smart = report->smart;
    status.problem = report->full && report->problem.empty() ? "it is full" : report->problem;
  }
  return status;
}

bool holds_anything(const cluster_map& map, const group& laid_out) {
  return laid_out.index_k != 0 || in_use(map.policies.at(raw(laid_out.policy)));
}

/// The drives that the map gives columns in use to, but that cannot be given slices.
std::vector<const drive_entry*> unwritable_holders(const cluster_map& map, const drive_view& drives) {
  std::set<drive_id> holders;
  for (const group& laid_out : map.groups) {
    if (holds_anything(map, laid_out)) holders.insert(laid_out.drives.begin(), laid_out.drives.end());
  }
  std::vector<const drive_entry*> found;
  for (const drive_entry& drive : map.drives) {
    if (holders.contains(drive.id) && !drives.roomy(drive.id)) found.push_back(&drive);
  }
  return found;
}

bool any_class(const std::vector<class_count>& counts, bool (*matches)(const repair_class&)) {
  return std::ranges::any_of(counts, matches, &class_count::kind);
}

bool has_deficit(const repair_class& kind) {
  return kind.deficit > 0;
}

health health_of(const cluster_map& map, const drive_view& drives, const repair_progress& progress) {
  // Such a group shows in no inventory.
  const auto out_of_reach = [&](const group& laid_out) {
    return holds_anything(map, laid_out) &&
           std::ranges::none_of(laid_out.drives, [&](drive_id drive) { return drives.readable(drive); });
  };
  if (any_class(progress.histogram, endangered) || !progress.lost.empty() ||
      std::ranges::any_of(map.groups, out_of_reach)) {
    return health::critical;
  }
  const auto out = [&](const drive_entry* drive) {
    return !drives.working(drive->id) || drive->state == drive_state::abandoned;
  };
  const auto unwell = [&](const drive_entry& drive) {
    return is_failing(drive, drives) || (in_service(drive) && !drives.working(drive.id));
  };
  const bool drive_out =
      std::ranges::any_of(unwritable_holders(map, drives), out) || std::ranges::any_of(map.drives, unwell);
  return drive_out || any_class(progress.histogram, has_deficit) ? health::degraded : health::ok;
}

/// What the monitors are about to do to the map without waiting. Empty if nothing.
std::string map_work(const cluster_map& map, const drive_view& drives, bool may_rebalance) {
  for (const drive_entry& drive : map.drives) {
    const bool comes_back = drives.working(drive.id) && !drive.retired && !drives.usable(drive.id);
    const bool replaced = drive.replaced_by != drive_id{} && drive.state != drive_state::abandoned;
    if (comes_back || replaced) return "updating the state of " + drive_label(drive);
  }
  cluster_map trial{.nodes = map.nodes, .drives = map.drives, .policies = map.policies, .groups = map.groups};
  if (const auto failing = drain_failing_drive(trial, drives, 0))
    return "draining " + drive_label(*drives.entry(*failing));
  if (note_foreign_bytes(trial, drives)) return "measuring the room on the drives";
  if (rehome_columns(trial, drives) > 0) return "choosing other drives for the data of those that have left";
  return may_rebalance && rebalance_columns(trial, drives) ? std::string(rebalancing) : "";
}

std::string waiting_for(const drive_entry& drive) {
  return fmt::format("waiting for {} to come back, or for its grace period to end", drive_label(drive));
}

/// Notes the drives that repair cannot get around, and returns what it is waiting for on account of the others.
std::string judge_holders(const cluster_map& map, const drive_view& drives, repair_progress& progress) {
  const auto takers = static_cast<size_t>(
      std::ranges::count_if(map.drives, [&](const drive_entry& drive) { return drives.writable(drive.id); }));
  const bool spare = std::ranges::all_of(
      map.policies, [&](const auto& entry) { return !in_use(entry) || shape_of(entry).width() <= takers; });
  const bool converting = std::ranges::any_of(map.groups, is_converting);
  const bool slices_wanted = any_class(progress.histogram, has_deficit) || converting ||
                             std::ranges::count(map.drives, drive_state::draining, &drive_entry::state) > 0;
  std::string waiting;
  for (const drive_entry* drive : unwritable_holders(map, drives)) {
    const std::string label = drive_label(*drive);
    if (drives.usable(drive->id)) {
      if (slices_wanted) note_obstacle(progress.obstacles, label + " is full: free some space, or add a drive");
    } else if (spare && in_service(*drive)) {
      waiting = waiting_for(*drive);
    } else {
      note_obstacle(progress.obstacles,
                    fmt::format("{} is {}, and no other drive can take its place: replace it, or add a drive", label,
                                in_service(*drive) ? "offline" : "out of service"));
    }
  }
  for (const drive_entry& drive : map.drives) {
    if (drive.state == drive_state::draining) waiting = "draining " + drive_label(drive);
    if (waiting.empty() && in_service(drive) && !drives.working(drive.id)) waiting = waiting_for(drive);
  }
  return waiting.empty() && converting ? std::string(converting_data) : waiting;
}

std::string work_under_way(const cluster_map& map, const drive_view& drives, const repair_progress& progress,
                           coverage known) {
  if (any_class(progress.pending, has_deficit)) return "repairing";
  if (!progress.pending.empty()) {
    return std::string(std::ranges::any_of(map.groups, is_converting) ? converting_data : "moving data");
  }
  if (known != coverage::full) return "checking what the drives hold";
  if (std::string work = map_work(map, drives, ready_to_rebalance(progress, known)); !work.empty()) return work;
  if (progress.scrub.requested > 0) return "scrubbing";
  return progress.auditing ? "checking that every object still has slices" : "";
}

void judge_outlook(store_status& status, const cluster_map& map, const drive_view& drives, coverage known) {
  repair_progress& progress = status.progress;
  const std::string work = work_under_way(map, drives, progress, known);
  const std::string waiting = judge_holders(map, drives, progress);
  const bool held_up = map.repair_paused && (!progress.pending.empty() || work == rebalancing);
  if (held_up) note_obstacle(progress.obstacles, "repair is paused: run `strew repair resume`");
  if (!progress.lost.empty()) {
    note_obstacle(progress.obstacles,
                  "some objects have too few slices within reach to be rebuilt; they come back if their drives do");
  }
  for (const drive_entry& drive : map.drives) {
    if (!work.empty() || !waiting.empty() || !is_failing(drive, drives)) continue;
    note_obstacle(
        progress.obstacles,
        drive_label(drive) + " predicts its own failure, and there is no room to drain it: add a drive, or replace it");
  }
  if (work.empty() && waiting.empty() && progress.obstacles.empty() && status.health != health::ok) {
    note_obstacle(progress.obstacles, "some data is short of slices, and no drive can take them: see `strew status`");
  }
  if (held_up || (work.empty() && !progress.obstacles.empty())) {
    status.outlook = repair_outlook::blocked;
  } else {
    status.activity = work.empty() ? waiting : work;
    status.outlook = status.activity.empty() ? repair_outlook::settled : repair_outlook::working;
  }
}

}  // namespace

void note_obstacle(std::vector<std::string>& obstacles, std::string reason) {
  if (obstacles.size() < max_obstacles && std::ranges::find(obstacles, reason) == obstacles.end()) {
    obstacles.push_back(std::move(reason));
  }
}

void note_lost(std::vector<lost_object>& lost, const std::vector<lost_object>& more) {
  std::set<lost_object> all(lost.begin(), lost.end());
  all.insert(more.begin(), more.end());
  lost.assign(all.begin(), std::next(all.begin(), static_cast<ptrdiff_t>(std::min(all.size(), max_lost_objects))));
}

void add_progress(repair_progress& total, const repair_progress& share, size_t tasks) {
  add_counts(total.histogram, share.histogram);
  add_counts(total.pending, share.pending);
  total.tasks.insert(total.tasks.end(), share.tasks.begin(), share.tasks.end());
  std::ranges::stable_sort(total.tasks, [](const repair_task& left, const repair_task& right) {
    return left.kind == right.kind ? left.metadata && !right.metadata : repaired_before{}(left.kind, right.kind);
  });
  total.tasks.resize(std::min(total.tasks.size(), tasks));
  total.read_bytes += share.read_bytes;
  total.written_bytes += share.written_bytes;
  total.tasks_per_hour += share.tasks_per_hour;
  note_lost(total.lost, share.lost);
  for (const std::string& reason : share.obstacles) note_obstacle(total.obstacles, reason);
  total.silent.insert(total.silent.end(), share.silent.begin(), share.silent.end());
  total.auditing = total.auditing || share.auditing;
  total.scrub.running += share.scrub.running;
  total.scrub.requested += share.scrub.requested;
  total.scrub.checked_bytes += share.scrub.checked_bytes;
  total.scrub.damaged += share.scrub.damaged;
  total.scrub.remaining_bytes += share.scrub.remaining_bytes;
}

uint64_t total_items(const std::vector<class_count>& counts) {
  uint64_t sum = 0;
  for (const class_count& count : counts) sum += count.items;
  return sum;
}

bool ready_to_rebalance(const repair_progress& progress, coverage known) {
  return known == coverage::full && progress.pending.empty() && progress.obstacles.empty();
}

store_status describe_store(const cluster_map& map, std::span<const record_ref* const> records, drive_view drives,
                            repair_progress progress, coverage known) {
  for (const drive_id drive : progress.silent) drives.ignore(drive);
  store_status status{.health = health_of(map, drives, progress),
                      .paused = map.repair_paused,
                      .limit = repair_limit_of(map),
                      .progress = std::move(progress)};
  for (const drive_entry& drive : map.drives) {
    if (!drive.forgotten) status.drives.push_back(status_of(map, drive, drives));
  }
  for (size_t position = 0; position < map.policies.size(); ++position) {
    const policy_entry& entry = map.policies[position];
    if (entry.removed) continue;
    const loss_limits limits = survivable_loss(map, static_cast<policy_id>(position), records);
    status.policies.push_back({entry.name, entry.k, entry.m, limits.drives, limits.nodes, limits.zones});
    if (!limits.warning.empty()) note_obstacle(status.warnings, limits.warning);
  }
  status.surveyed = known == coverage::full && !status.progress.auditing;
  judge_outlook(status, map, drives, known);
  add_store_warnings(status, map, drives);
  if (known == coverage::partial) {
    status.health = std::max(status.health, health::degraded);
    status.warnings.emplace_back(
        "the drives have changed, and repair has not looked at all of them yet, so these figures may be old");
  }
  return status;
}

}  // namespace strew
