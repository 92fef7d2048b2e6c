#pragma once

// How a bucket leaves the registry.
//
// Deleting first closes its head. The registry follows, by whoever sees that: the entry gives up its name and is kept
// for the history period, while repair and reclaiming go on as for any other. From there one edit of the entry either
// revives it or removes it for good, so the two cannot both succeed. A revival opens the head too, since that is closed
// only for the count of revivals that it names.

#include "actors/store_access/map_access.hpp"

namespace strew {

/// For a bucket whose head has been closed after that many revivals. Does nothing if it has been revived since.
task<> note_deletion(service& self, bucket_id bucket, uint32_t revivals);

/// Removes a deleted bucket for good. `conflict` if it is in use.
task<> remove_deleted(service& self, bucket_id bucket, uint32_t revivals);

/// When a deleted bucket is given up.
wall_time kept_until(const bucket_entry& deleted);

}  // namespace strew
