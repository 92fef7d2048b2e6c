#pragma once

// Comparing two versions of a bucket.

#include "messages/history.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

/// Nothing for a key that is absent, or behind a delete marker.
result<std::optional<object>> visible_object(const buffer& value);

/// Whether two entries are one version with the same attributes and lock, wherever its bytes lie.
bool same_content(const object& a, const object& b);

/// One page of the keys whose latest version differs.
task<diff_bucket::reply> diff_page(bucket_view from, bucket_view to, std::string after, uint32_t limit);

/// Fails with `retained` if going from `present` to `target` would remove a locked version or weaken its lock.
task<> check_locks_survive(bucket_view present, bucket_view target, wall_time now);

}  // namespace strew
