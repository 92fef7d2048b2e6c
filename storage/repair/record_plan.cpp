#include "storage/repair/record_plan.hpp"

#include <algorithm>

#include "storage/placement.hpp"
#include "storage/record_choice.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

int quorum_size(const record_ref& record) {
  return static_cast<int>(quorum_of(record));
}

/// Whether the member is meant to stay and has its vote, though it may be offline for now.
bool lasts(const member& voter, const drive_view& drives) {
  const drive_entry* drive = drives.entry(voter.drive);
  return drive != nullptr && in_service(*drive) && drive->incarnation == voter.incarnation;
}

/// How many more members could fail before commits do. With `staying`, those that are on their way out count as gone.
int spare_voters(const record_ref& record, const drive_view& drives, bool staying) {
  const auto working = std::ranges::count_if(record.members, [&](const member& voter) {
    const bool takes_writes = drives.working(voter.drive) || drives.slow(voter.drive);
    return can_vote(voter, drives) && takes_writes && (!staying || lasts(voter, drives));
  });
  return static_cast<int>(working) - quorum_size(record);
}

/// Higher is better: how near the members that last come to the index's goal, and then how few do not last.
std::array<int, 6> standing_of(const cluster_map& map, const topology& layout, const record_ref& record,
                               const drive_view& drives) {
  std::vector<const site*> lasting;
  for (const member& voter : record.members) {
    if (lasts(voter, drives)) lasting.push_back(layout.find(voter.drive));
  }
  const auto count = static_cast<int>(lasting.size());
  const int spare = count - quorum_size(record);
  const auto goal = static_cast<int>(map.index.goal.drives);
  const losses survived = least_of(survival_of(lasting, static_cast<unsigned>(std::max(spare, 0))), map.index.goal);
  return {static_cast<int>(survived.zones),
          static_cast<int>(survived.nodes),
          std::min(spare, goal),
          count - static_cast<int>(record.members.size()),
          std::min(count - record.threshold, goal),
          std::min<int>(record.threshold, 2)};
}

crowding total_crowding(const record_ref& record, const topology& layout) {
  std::vector<const site*> members;
  crowding total;
  for (const member& voter : record.members) {
    const site* place = layout.find(voter.drive);
    if (place == nullptr) continue;
    const crowding met = crowding_among(*place, members);
    total = {.zone = total.zone + met.zone, .node = total.node + met.node};
    members.push_back(place);
  }
  return total;
}

}  // namespace

revision newest_committed(const record_ref& record, const member_entries& entries) {
  revision newest;
  std::map<revision, int> holders;
  for (const auto& entry : entries) {
    if (!entry) continue;
    newest = std::max(newest, entry->status.floor);
    for (const held_revision& held : entry->status.held) {
      if (++holders[held.revision] >= quorum_size(record)) newest = std::max(newest, held.revision);
    }
  }
  return newest;
}

record_health assess_record(const record_ref& record, const member_entries& entries, const revision& committed,
                            const drive_view& drives) {
  record_health health;
  int good = 0;
  for (size_t position = 0; position < entries.size(); ++position) {
    const auto& entry = entries[position];
    if (!entry) continue;
    const record_status& status = entry->status;
    const bool moved_on = status.floor > committed && !status.held.empty();
    if (!entry->damaged && (find_held(status, committed) != nullptr || moved_on)) {
      ++good;
    } else if (drives.working(record.members[position].drive)) {
      health.behind.push_back(record.members[position].drive);
    }
  }
  const int tolerance = good - quorum_size(record);
  health.kind = {.tolerance = tolerance, .deficit = record.tolerance - tolerance};
  return health;
}

repair_class judged_as_data(const repair_class& kind, const cluster_map& map) {
  const int full = kind.tolerance + kind.deficit;
  const int promised = std::clamp(static_cast<int>(map.index.goal.drives) - 1, 0, full);
  const int tolerance = std::min(promised, std::max(promised - kind.deficit, std::min(kind.tolerance, 1)));
  return {.tolerance = tolerance, .deficit = promised - tolerance};
}

bool can_vote(const member& voter, const drive_view& drives) {
  return drives.readable(voter.drive) && drives.report(voter.drive)->incarnation == voter.incarnation;
}

std::optional<record_ref> plan_successor(const cluster_map& map, const record_ref& record, const drive_view& drives) {
  const auto usable = [&](drive_id drive) {
    return drives.usable(drive) && drives.report(drive)->incarnation == drives.entry(drive)->incarnation;
  };
  const auto planned = plan_record(map, record.lineage, record.generation + 1, usable);
  if (!planned || spare_voters(record, drives, false) < 0) return std::nullopt;
  const int least_spare = std::clamp<int>(spare_voters(record, drives, true), 0, planned->tolerance);
  if (spare_voters(*planned, drives, false) < least_spare) return std::nullopt;

  const topology layout(map);
  const auto present = standing_of(map, layout, record, drives);
  if (const auto offered = standing_of(map, layout, *planned, drives); offered != present) {
    return offered > present ? std::optional(*planned) : std::nullopt;
  }
  if (planned->members.size() != record.members.size() || planned->tolerance != record.tolerance) return std::nullopt;
  const bool all_usable = std::ranges::all_of(planned->members, usable, &member::drive);
  const bool better_spread = all_usable && total_crowding(*planned, layout) < total_crowding(record, layout);
  return better_spread ? std::optional(*planned) : std::nullopt;
}

}  // namespace strew
