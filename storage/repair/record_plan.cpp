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

/// Members that are meant to stay and have their votes, though they may be offline for now.
size_t lasting_members(const record_ref& record, const drive_view& drives) {
  return static_cast<size_t>(std::ranges::count_if(record.members, [&](const member& voter) {
    const drive_entry* drive = drives.entry(voter.drive);
    return drive != nullptr && in_service(*drive) && drive->incarnation == voter.incarnation;
  }));
}

/// How many more members could fail before commits do.
int spare_voters(const record_ref& record, const drive_view& drives) {
  const auto working = std::ranges::count_if(
      record.members, [&](const member& voter) { return can_vote(voter, drives) && drives.working(voter.drive); });
  return static_cast<int>(working) - quorum_size(record);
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

bool can_vote(const member& voter, const drive_view& drives) {
  return drives.readable(voter.drive) && drives.report(voter.drive)->incarnation == voter.incarnation;
}

std::optional<record_ref> plan_successor(const cluster_map& map, const record_ref& record, const drive_view& drives) {
  const auto usable = [&](drive_id drive) {
    return drives.usable(drive) && drives.report(drive)->incarnation == drives.entry(drive)->incarnation;
  };
  const auto planned = plan_record(map, record.lineage, record.generation + 1, usable);
  if (!planned || spare_voters(record, drives) < 0) return std::nullopt;
  if (spare_voters(*planned, drives) < spare_voters(record, drives)) return std::nullopt;

  const size_t lasting = lasting_members(*planned, drives);
  if (lasting != lasting_members(record, drives) && planned->tolerance <= record.tolerance) {
    return lasting > lasting_members(record, drives) ? std::optional(*planned) : std::nullopt;
  }
  if (planned->tolerance != record.tolerance || planned->members.size() != record.members.size()) {
    return planned->tolerance > record.tolerance ? std::optional(*planned) : std::nullopt;
  }
  const topology layout(map);
  const bool all_usable = std::ranges::all_of(planned->members, usable, &member::drive);
  const bool better_spread = all_usable && total_crowding(*planned, layout) < total_crowding(record, layout);
  return better_spread ? std::optional(*planned) : std::nullopt;
}

}  // namespace strew
