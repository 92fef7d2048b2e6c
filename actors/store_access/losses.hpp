#pragma once

// Finding, from the bucket's side, what can no longer be read. Inventories cannot show a segment that has no slice
// left.

#include "actors/framework/service.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

/// Answers FindLosses. Unless `only_vanished`, the snapshots follow the present. `verified_head` is asked again after
/// any finding, since what was deleted and reclaimed during the search looks the same as what is lost.
task<find_losses::reply> find_losses_in(service& self, bucket_store store,
                                        std::function<task<head_ptr>()> verified_head, find_losses request);

}  // namespace strew
