#pragma once

#include "actors/keeper/roster.hpp"
#include "actors/store_access/record_io.hpp"

namespace strew {

/// A node's copy of the cluster map: finds the map's record, verifies it, commits changes, and posts each on the board.
class map_copy {
public:
  /// Each change writes the whole map, so this bounds the buckets, their settings and the keys together.
  static constexpr size_t max_map_bytes = size_t{8} << 20U;

  /// `on_read` sees each new map before the node's other actors do.
  map_copy(service& self, roster& peers, std::function<void(const cluster_map&)> on_read);

  /// On success the board's map is at least as new as any committed before this call.
  task<> verify() { return verifying_.join(); }

  /// Any map that the drives in reach can decode, with no quorum. It may be old or never committed: only a hint.
  task<cluster_map> glimpse();

  /// Writes a cluster's first map.
  task<> create(record_ref record, cluster_map first);
  task<> replace(cluster_map next);
  task<> renew(std::optional<record_ref> successor);

private:
  task<> check();
  std::vector<record_ref> candidates() const;
  task<record_reading> settle(record_ref record);
  task<> own();
  result<> adopt(const record_reading& reading, instant verified_at);
  task<> tell_peers();

  service& self_;
  roster& peers_;
  std::function<void(const cluster_map&)> on_read_;
  record_owner owner_;
  turnstile writing_;
  shared_round verifying_;
  std::optional<record_reading> newest_;
};

}  // namespace strew
