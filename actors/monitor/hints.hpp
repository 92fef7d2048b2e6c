#pragma once

#include <set>

#include "actors/monitor/surveyor.hpp"
#include "messages/repair.hpp"

namespace strew {

/// Follows up what clients ran into: has the drive look at the slice or test itself, so that the damage shows in its
/// inventory or its condition, and then has the group's monitor survey early.
class hint_queue {
public:
  hint_queue(service& self, surveyor& surveys) : self_(self), surveys_(surveys) {}

  /// Dropped if too many are waiting.
  void add(const report_damage& hint);

private:
  using suspect = std::tuple<drive_id, group_id, segment_name>;

  task<> follow_up();
  task<> probe(suspect slice, bool write_failed);
  void hurry(group_id group);

  service& self_;
  surveyor& surveys_;
  std::map<suspect, bool> waiting_;  ///< With whether a write failed.
  std::map<drive_id, instant> tested_;
  bool running_ = false;
};

}  // namespace strew
