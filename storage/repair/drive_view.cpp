#include "storage/repair/drive_view.hpp"

#include <fmt/core.h>

#include "storage/drive/limits.hpp"
#include "storage/topology.hpp"

namespace strew {

drive_view::drive_view(const cluster_map& map, const std::map<drive_id, drive_report>& reports)
    : any_away_(any_drive_away(map)) {
  for (const drive_entry& drive : map.drives) {
    entries_.emplace(drive.id, &drive);
    if (const auto found = reports.find(drive.id); found != reports.end()) reports_.insert(*found);
  }
}

const drive_entry* drive_view::entry(drive_id drive) const {
  const auto found = entries_.find(drive);
  return found == entries_.end() ? nullptr : found->second;
}

const drive_report* drive_view::report(drive_id drive) const {
  const auto found = reports_.find(drive);
  return found == reports_.end() ? nullptr : &found->second;
}

bool drive_view::working(drive_id drive) const {
  return readable(drive) && report(drive)->condition == drive_condition::working;
}

bool drive_view::usable(drive_id drive) const {
  return working(drive) && entry(drive)->state == drive_state::online && in_service(*entry(drive));
}

bool drive_view::writable(drive_id drive) const {
  return usable(drive) && !report(drive)->full;
}

bool drive_view::roomy(drive_id drive) const {
  return writable(drive) &&
         !(any_away_ && space_plan(report(drive)->capacity_bytes).is_nearly_full(report(drive)->free_bytes));
}

bool any_drive_away(const cluster_map& map) {
  return std::ranges::any_of(map.drives, [](const drive_entry& drive) {
    return (drive.state == drive_state::offline || drive.state == drive_state::abandoned) && !gone_for_good(drive);
  });
}

std::string drive_label(const drive_entry& drive) {
  return fmt::format("drive {} ({} on {})", to_string(drive.id), drive.path, drive.node);
}

}  // namespace strew
