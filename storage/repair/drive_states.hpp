#pragma once

// How a drive passes between online, offline, draining and abandoned.

#include "storage/repair/drive_view.hpp"
#include "storage/time.hpp"

namespace strew {

/// A drive that is back sooner than this was never offline, so restarting a node changes no map.
constexpr duration offline_after = 3s;

/// What a monitor has seen of one drive.
struct drive_observation {
  /// How long it has not worked; nothing while it works.
  std::optional<duration> down_for{};
  /// Its node has closed it, since it holds nothing that is needed.
  bool emptied = false;
  /// It is only being opened; or only slow, and no other drive could take its place.
  bool needed = false;
};

/// Moves the drive to the state that the observation calls for. Returns whether its entry changed.
bool advance_state(drive_entry& drive, const drive_observation& seen, wall_time now, duration grace);

/// Whether enough other drives are usable for every policy.
bool can_do_without(const cluster_map& map, drive_id id, const drive_view& drives);

/// Whether the drive is in service although its disk predicts its own failure.
bool is_failing(const drive_entry& drive, const drive_view& drives);
/// Begins to drain one such drive, if sound drives have room for what it holds. Says which.
std::optional<drive_id> drain_failing_drive(cluster_map& map, const drive_view& drives, wall_time now);

// An operator's orders. Each may be applied twice.

/// Refused if the drives that stay would be too few for a policy, or too small for what this one holds.
result<> drain_drive(cluster_map& map, drive_id id, const drive_view& drives, wall_time now);
/// The same for all of a node's drives at once. Those that do not work are abandoned, if `or_abandon` allows it.
result<> drain_node(cluster_map& map, std::string_view node, bool or_abandon, const drive_view& drives, wall_time now);
result<> abandon_drive(cluster_map& map, drive_id id, wall_time now);
/// Undoes any of these, and forgetting.
result<> reinstate_drive(cluster_map& map, drive_id id, wall_time now);

/// The drive whose ID is, or uniquely starts with, `text`; or that is at the PATH or NODE:PATH. Of several that have
/// been at one path it is the present one, or with `former` one that has left.
result<drive_id> find_drive(const cluster_map& map, std::string_view text, bool former = false);

// A segment can lose all its slices only if several drives are lost before repair has made up for the first. So the map
// notes, for each lost drive, that nothing vanished with it.

/// Zero unless the drive has been given up and does not answer. It differs each time that happens.
uint64_t loss_mark(const drive_entry& drive, const drive_view& drives);

/// The marks of the lost drives that are not yet known to have taken nothing with them.
std::map<drive_id, uint64_t> unaccounted_losses(const cluster_map& map, const drive_view& drives);

/// The fewest drives that any segment was stored on.
size_t fewest_holders(const cluster_map& map);

}  // namespace strew
