#pragma once

// Edits of the cluster map's list of buckets, for `change_map`. Each may be applied twice.

#include <algorithm>
#include <functional>

#include "messages/map.hpp"

namespace strew {

using map_edit = std::function<result<>(cluster_map&)>;

inline map_edit remove_bucket_entry(bucket_id bucket) {
  return [bucket](cluster_map& map) -> result<> {
    if (std::erase_if(map.buckets, [&](const auto& one) { return one.id == bucket; }) > 0) {
      map.removed_buckets.push_back(bucket);
    }
    return done{};
  };
}

inline map_edit point_to_head(const record_ref& head) {
  return [head](cluster_map& map) -> result<> {
    const auto bucket = std::ranges::find(map.buckets, bucket_id{head.lineage}, &bucket_entry::id);
    if (bucket != map.buckets.end() && bucket->head.generation < head.generation) bucket->head = head;
    return done{};
  };
}

}  // namespace strew
