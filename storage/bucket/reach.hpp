#pragma once

// Everything that a head can reach. What it cannot is garbage.

#include <set>

#include "storage/bucket/history.hpp"

namespace strew {

/// Why a piece is needed.
enum class holder : uint8_t {
  structure,  ///< It is a tree node, a journal segment, a root or the list of snapshots.
  oldest,     ///< An object of the oldest retained version lies in it.
  history,    ///< One of a later version does.
  snapshot,   ///< A snapshot needs it. These come last.
};

struct reached {
  const piece& where;
  holder by;
  tree_entry entry;  ///< Of the object or part; empty for structure.
};

/// May see one piece many times.
using reach_visitor = std::function<void(const reached&)>;

/// Lets the walks of a family's heads, if they have one visitor, pass over the subtrees that they share.
struct walked_nodes {
  std::set<blob_name> seen;
  std::set<blob_name> wholly_seen;  ///< With all their entries.
};

/// Visits every piece that a retained version or a snapshot needs. It fails if any of the way is out of reach.
/// Shared subtrees are read once. Only the oldest version, snapshots and the targets of rollbacks are read in full:
/// every other version is one of those plus later edits.
///
/// It goes on past what is lost, and yields the highest stamp of such a part, or zero. A part is written after all that
/// it points to, so whatever only it may reach has no higher stamp, and must be kept as well.
task<uint64_t> walk_retained(bucket_store store, head_ptr head, reach_visitor visit, walked_nodes* walked = nullptr);

/// The pieces that an entry's object or part needs, its manifest included.
task<std::vector<piece>> pieces_of_entry(blob_store& blobs, std::string key, buffer value);

}  // namespace strew
