#pragma once

// What the routes of mirrors and webhooks share.

#include "actors/gateway/admin/admin.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew::admin {

/// Mirrors and webhooks together. Each keeps its bucket open, and `status` asks about each.
constexpr size_t most_feeds = 1000;

/// With the deleted ones that are kept, in order of name.
std::vector<const bucket_entry*> buckets_with_feeds(const known_map& known);
result<> check_room_for_feed(const known_map& known);

/// What a feed that is added now starts after.
task<uint64_t> latest_version_of(service& self, bucket_id bucket);

/// An object with the lists "mirrors" and "webhooks" of those buckets. What cannot be found out counts as failing.
task<json> feeds_json(service& self, map_ptr known, std::vector<const bucket_entry*> buckets);
/// The same for one bucket, as it is now.
task<json> feeds_json(service& self, bucket_id bucket);

}  // namespace strew::admin
