#pragma once

// What a restore has to do. It writes nothing: each step is an ordinary change, which shares the old object's bytes and
// holds only if the key is still as the plan saw it. So a restore never replaces a write that it has not seen, obeys
// locks and quotas as any change does, and is in the history like any other.

#include "messages/catalog.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

struct restore_terms {
  bucket_view then;
  bucket_view present;
  uint64_t from_version = 0;
  wall_time locks_end = 0;
  size_t most_keys = 16'384;  ///< Of a page, which also ends at 8 MiB.
};

/// One page. Both views are of versions that the history's head retains, and `present` is of its latest.
/// With `only_by` it reads the journal since `from_version` twice; otherwise only where the views differ.
task<plan_restore::reply> plan_restore_page(history_reader history, restore_scope scope, restore_terms terms);

}  // namespace strew
