#pragma once

#include <map>

#include "messages/map.hpp"
#include "messages/unit.hpp"

namespace strew {

/// What the map says of each drive, together with what the drive itself last said. The map must outlive it.
class drive_view {
public:
  /// `reports` has the drives that answer. Those that the map does not know are left out.
  drive_view(const cluster_map& map, const std::map<drive_id, drive_report>& reports);

  /// Null for a drive that is not in the map.
  const drive_entry* entry(drive_id drive) const;
  /// Null for a drive that does not answer.
  const drive_report* report(drive_id drive) const;
  const std::map<drive_id, drive_report>& reports() const { return reports_; }

  /// Whatever its state, a drive that answers is a source.
  bool readable(drive_id drive) const { return report(drive) != nullptr; }
  /// It answers, takes writes, and keeps up with the others.
  bool working(drive_id drive) const;
  /// It would be working, but for its speed.
  bool slow(drive_id drive) const { return readable(drive) && report(drive)->condition == drive_condition::slow; }
  /// Working, online and meant to stay, so it may be given records.
  bool usable(drive_id drive) const;
  /// Usable and not full, so it may be given slices.
  bool writable(drive_id drive) const;

  /// Writable, with room for slices that are not urgent. While a drive is away, a little is left for users' writes.
  bool roomy(drive_id drive) const;

  /// Treats the drive as if it did not answer.
  void ignore(drive_id drive) { reports_.erase(drive); }

private:
  std::map<drive_id, const drive_entry*> entries_;
  std::map<drive_id, drive_report> reports_;
  bool any_away_;
};

/// Whether a drive that is out may come back. One that has gone for good has only left a smaller store.
bool any_drive_away(const cluster_map& map);

/// A drive as messages to operators name it: its ID, node and path.
std::string drive_label(const drive_entry& drive);

}  // namespace strew
