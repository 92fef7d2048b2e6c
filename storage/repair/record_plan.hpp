#pragma once

// What a record lacks, and when it should move to other members.

#include <span>

#include "messages/monitor.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

/// What each member said of a record, by position; nothing for one that did not answer or has lost its vote.
/// A member that has never heard of the record has an entry of zeros.
using member_entries = std::vector<std::optional<list_records::entry>>;

/// The highest revision that the entries show to be committed; all zeros if none.
revision newest_committed(const record_ref& record, const member_entries& entries);

struct record_health {
  repair_class kind{};
  /// The members that writing the record again would bring up to date.
  std::vector<drive_id> behind{};
};

/// A member is good if it holds `committed` undamaged, or has gone on to a later committed revision.
record_health assess_record(const record_ref& record, const member_entries& entries, const revision& committed,
                            const drive_view& drives);

/// A record that has more to spare than any data is judged as if it had not, so that it goes first among items that
/// lack the same drives.
repair_class judged_as_data(const repair_class& kind, const cluster_map& map);

/// Whether the member's drive answers, and has kept the promises that it made as that member.
bool can_vote(const member& voter, const drive_view& drives);

/// The next generation, if that would be better: it comes nearer to the index's goal, or has fewer members that have
/// left or lost their votes, or is better spread. It never survives less than the members that stay would.
std::optional<record_ref> plan_successor(const cluster_map& map, const record_ref& record, const drive_view& drives);

}  // namespace strew
