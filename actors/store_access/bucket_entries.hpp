#pragma once

// The cluster map's list of buckets, which is in order of name.

#include <algorithm>
#include <functional>

#include "messages/map.hpp"

namespace strew {

/// Null if there is none.
inline const bucket_entry* bucket_named(const cluster_map& map, std::string_view name) {
  const auto found = std::ranges::lower_bound(map.buckets, name, {}, &bucket_entry::name);
  return found != map.buckets.end() && found->name == name ? &*found : nullptr;
}

/// For `change_map`, which may apply it twice.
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
