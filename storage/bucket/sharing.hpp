#pragma once

// Why sharing blobs is safe.
//
// A bucket and its forks are a *family*. All their blobs are named by one ID, and a pass of reclaiming marks from the
// heads of them all. Each head refuses new blobs from before its horizon. But a copy, a restore and a fork bring *old*
// blobs into a head: they find them in one head, the source, and commit them later to another or the same, the target.
// A pass would miss such a blob if it took the target's head before the commit, and the source's after the blob had
// left it.
//
// So each head has a *round*, which only rises, and a pass marks from the very commits that raised all its family's
// heads to one and the same round. What is shared carries the round of the head in which it was found, and a target in
// a later round refuses it. If the pass took the target's head before the commit, the source was therefore in the
// pass's round already: the pass had taken its head before the blob was found there. That head reached the blob, or the
// blob is above its horizon, or it came in later by this same rule from a head of which one of these holds.
//
// That leaves the buckets that the pass does not know of.
// - A fork is entered in the registry, empty, before it looks at its source. A pass lists the family again after it has
//   taken the heads, and starts over if that has changed. So a fork that it misses looks later still, and takes on the
//   source's horizon.
// - A round begins with the version of the map that listed the family. So a bucket that was gone by then is in an
//   earlier round, and what was found in it is refused.

#include "messages/catalog.hpp"

namespace strew {

inline bool may_share(const reclaim_round& found_in, const reclaim_round& target) {
  return found_in >= target;
}

/// The round of a head that a pass takes: the one that it wants, unless the head has been there already.
inline reclaim_round next_round(const reclaim_round& present, const reclaim_round& wanted) {
  return std::max(wanted, reclaim_round{present.map_version, present.number + 1});
}

/// The head with which a fork begins, in place of its empty one. Its versions go on from its source's, since the state
/// may hold stretches of that one's journal.
inline bucket_head forked_head(bucket_head empty, const lent_state& lent, int64_t now) {
  const mark start{.version = lent.latest_version + 1, .time = now, .usage = lent.mark.usage};
  empty.root = {.base = lent.state, .start = start};
  empty.latest = empty.oldest = start;
  empty.round = lent.round;
  empty.horizon = std::max(empty.horizon, lent.horizon);
  empty.open_writes.clear();
  empty.folded_without = lent.folded_without;
  return empty;
}

}  // namespace strew
