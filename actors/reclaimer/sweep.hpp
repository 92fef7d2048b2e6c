#pragma once

// The reclaimer's dealings with the drives in reach.

#include <set>

#include "actors/framework/service.hpp"
#include "messages/slice.hpp"

namespace strew {

struct sweep_result {
  uint64_t removed_bytes = 0;
  bool every_drive = true;  ///< No drive in reach failed to answer.
};

/// Removes the bucket's slices with stamps below `horizon`, except those of segments that `keeps` wants.
task<sweep_result> sweep(service& self, bucket_id bucket, uint64_t horizon,
                         std::function<bool(const segment_name&)> keeps);

/// Whether every drive that may ever come back takes writes now.
bool all_drives_there(const service& self);

/// The buckets of which any drive has a slice.
task<std::set<bucket_id>> buckets_on_drives(service& self);

/// Has every drive give its dead bytes back to the file system.
task<> compact_drives(service& self);

}  // namespace strew
