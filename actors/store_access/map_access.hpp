#pragma once

#include "actors/framework/board.hpp"
#include "actors/framework/service.hpp"

namespace strew {

using map_ptr = std::shared_ptr<const known_map>;

/// The cluster map, checked against a quorum after this call began.
task<map_ptr> verified_map(service& self);

/// The cluster map as it was at most a few seconds ago. Usually it needs no message.
task<map_ptr> recent_map(service& self);

/// The recent map if it `has` what the caller looks for; otherwise the verified one, so that absence is certain.
task<map_ptr> map_with(service& self, std::function<bool(const known_map&)> has);

/// A map of at least that version which has the bucket; or `no_such_bucket`.
task<map_ptr> map_with_bucket(service& self, bucket_id bucket, uint64_t version = 0);

/// Applies `edit` to the current map and commits the result, starting over if another change comes first.
/// So `edit` may run several times, even on a map that already has its change. Its error ends the attempt.
task<> change_map(service& self, std::function<result<>(cluster_map&)> edit);

/// Yields the buckets and keys that are to change, or none.
using registry_editor = std::function<result<registry_page>(const known_map&)>;

/// The same for buckets and keys. It starts over only if one of those that it names has changed.
task<> change_registry(service& self, registry_editor edit);

registry_editor point_to_head(const record_ref& head);

}  // namespace strew
