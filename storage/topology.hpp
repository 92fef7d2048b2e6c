#pragma once

// Which drives fail together.

#include <compare>
#include <map>
#include <span>
#include <vector>

#include "codec/policy.hpp"
#include "messages/map.hpp"

namespace strew {

/// A drive's place. Nodes and zones are numbered from zero; a node without a zone is a zone of its own.
struct site {
  const drive_entry* drive = nullptr;
  size_t node = 0;
  size_t zone = 0;
};

/// The map's drives by zone and node. The map must outlive it, and its list of drives must not change size.
class topology {
public:
  explicit topology(const cluster_map& map);

  std::span<const site> sites() const { return sites_; }
  /// Null for a drive that is not in the map.
  const site* find(drive_id drive) const;
  size_t nodes() const { return nodes_; }
  size_t zones() const { return zones_; }

private:
  std::vector<site> sites_;
  std::map<drive_id, size_t> positions_;
  size_t nodes_ = 0;
  size_t zones_ = 0;
};

/// How many other members of a set share a drive's zone and node. Less is better, and the zone counts first.
struct crowding {
  unsigned zone = 0;
  unsigned node = 0;

  auto operator<=>(const crowding&) const = default;
};

/// The crowding that `candidate` would meet among `members`.
crowding crowding_among(const site& candidate, std::span<const site* const> members);

/// Whether the drive is meant to hold data from now on. One that is offline still is.
inline bool in_service(const drive_entry& drive) {
  return (drive.state == drive_state::online || drive.state == drive_state::offline) && drive.replaced_by == drive_id{};
}

inline policy shape_of(const policy_entry& entry) {
  return {entry.k, entry.m};
}

}  // namespace strew
