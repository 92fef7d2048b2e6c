#pragma once

#include "actors/keeper/roster.hpp"
#include "actors/store_access/record_io.hpp"
#include "messages/keeper.hpp"
#include "storage/registry.hpp"

namespace strew {

/// A node's copy of the cluster map: finds the map's record, verifies it, commits changes, and posts each on the board.
class map_copy {
public:
  /// While no page of the registry can be written, the map itself takes entries up to this size.
  static constexpr size_t max_recent_bytes = size_t{1} << 20U;

  /// `on_read` sees each new map before the node's other actors do.
  map_copy(service& self, roster& peers, size_t recent_bytes, std::function<void(const cluster_map&)> on_read);

  /// On success the board's map is at least as new as any committed before this call.
  task<> verify() { return verifying_.join(); }

  /// Any map that the drives in reach can decode, with no quorum. It may be old or never committed: only a hint.
  task<cluster_map> glimpse();

  /// Writes a cluster's first map.
  task<> create(record_ref record, cluster_map first);
  task<> replace(cluster_map next);
  task<> edit(edit_registry request);
  task<> renew(std::optional<record_ref> successor);
  task<> renew(renew_page request);

private:
  task<> check();
  std::vector<record_ref> candidates() const;
  task<record_reading> settle(record_ref record);
  task<> own();
  task<> adopt(record_reading reading, instant verified_at);
  task<std::vector<layer_ptr>> pages_of(const cluster_map& map);
  task<> commit(cluster_map next);
  task<> release_later(std::vector<page_ref> pages);
  task<> tell_peers();

  service& self_;
  roster& peers_;
  size_t recent_bytes_;
  std::function<void(const cluster_map&)> on_read_;
  record_owner owner_;
  turnstile writing_;
  shared_round verifying_;
  std::optional<record_reading> newest_;
  std::map<uint64_t, layer_ptr> pages_;  ///< By lineage.
};

}  // namespace strew
