#pragma once

#include "actors/keeper/roster.hpp"

namespace strew {

/// Closes each of the node's drives that an operator has taken out of service, once it holds nothing that the store
/// needs, so that it can be unmounted. That is also what ends a drain. Opens it again if it is wanted after all.
class departures {
public:
  departures(service& self, roster& peers) : self_(self), peers_(peers) {}

  /// Sets going whatever the map and the reports call for.
  void review(const known_map& known);
  /// Opens the unit's drive, if it is closed.
  task<> reopen(size_t unit);

private:
  task<> attend(size_t unit, task<> work);
  task<> close_if_emptied(drive_report drive);
  task<bool> holds_needed_slices(const known_map& known, drive_id drive, column held);

  service& self_;
  roster& peers_;
  std::map<size_t, instant> next_look_;  ///< By unit.
};

}  // namespace strew
