#pragma once

#include "actors/store_access/map_access.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

/// The map and the heartbeats at one moment.
struct sight {
  /// Takes the heartbeats from the node's board.
  sight(service& self, map_ptr from);

  const cluster_map& map() const { return known->map; }

  /// Whether this node's monitor is the one to look after it.
  bool minds(group_id group) const;
  bool minds_record(uint64_t lineage) const;
  bool is_steward() const;

  /// A hash, never zero, of all that decides who surveys what and where slices belong.
  uint64_t basis() const;
  /// A hash of the groups and their codes alone.
  uint64_t layout() const;

  node_id node;
  map_ptr known;
  std::shared_ptr<const liveness> live;
  drive_view drives;
};

/// The node whose monitor looks after the group.
std::optional<node_id> minder_of(const liveness& live, group_id group);

/// What the drives that answer heartbeats last said.
std::map<drive_id, drive_report> live_reports(const liveness& live);

/// That map's drives, with what they last said.
drive_view present_view(service& self, const cluster_map& map);

/// Nothing until the node has a map and a quorum.
std::optional<sight> sight_if_serving(service& self);

/// Runs the tasks side by side, and yields every result, in order.
template <class T>
task<std::vector<result<T>>> await_each(std::vector<task<T>> tasks) {
  for (auto& one : tasks) one.start();
  std::vector<result<T>> results;
  for (auto& one : tasks) {
    auto outcome = co_await std::move(one);
    results.push_back(std::move(outcome));
  }
  co_return results;
}

}  // namespace strew
