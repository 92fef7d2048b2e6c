#pragma once

// Listing what has happened to a bucket, or to one key, from the journal.

#include "messages/history.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

/// Of the versions after the one that was current at `cutoff`. It passes over what is lost.
task<list_history::reply> history_page(history_reader history, list_history request, wall_time cutoff);

}  // namespace strew
