#pragma once

#include <set>

#include "actors/monitor/loss_judge.hpp"
#include "actors/monitor/peers.hpp"
#include "storage/repair/findings.hpp"

namespace strew {

/// A listing that takes longer than this is left out of the survey, drive and all.
constexpr duration listing_timeout = 15s;

/// What outlasts a survey.
struct survey_context {
  service& self;
  peer_monitors& peers;
  const setbacks& waiting;
  loss_judge& judge;
  /// Takes the tasks as soon as they are known, since telling lost segments from garbage can take long.
  std::function<void(repair_list, class_histogram)> hand_over;
  size_t listed_repairs;
  /// Since when each record that the map does not name has been seen, by lineage.
  std::map<uint64_t, instant> unnamed_since{};
};

/// What the parts of one survey share.
struct survey_state {
  void add_task(repair_task task) { found.add_task(std::move(task), context.waiting, self.now()); }
  /// Notes that a drive failed to list something, and returns the error to leave the survey with.
  error drive_failed(drive_id drive, const error& why);

  service& self;
  survey_context& context;
  const sight& seen;
  findings found{};
  /// Drives that seem to lack something, though it may only be on its way.
  std::set<drive_id> lagging{};
  /// The drives that spoiled this attempt, and how.
  std::map<drive_id, std::string> failed{};
};

struct survey_result {
  findings found{};
  duration effort{};  ///< The time it took, less that spent waiting for writes to land.
};

/// Looks at every group and record in this node's share. A write or a sweep that is under way looks like damage, so
/// what is merely missing counts only if it is still missing once the drive has caught up with its queue.
task<survey_result> run_survey(survey_context& context, sight seen);

/// Goes on listing from where a survey's list was full, and stops where this one is.
task<repair_list> list_backlog(survey_context& context, sight seen, repair_backlog backlog);

}  // namespace strew
