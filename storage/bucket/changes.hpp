#pragma once

// What each change does to a bucket: versioning, conditions, object lock, quota and multipart uploads.

#include "messages/map.hpp"
#include "storage/bucket/lookup.hpp"
#include "storage/time.hpp"

namespace strew {

/// What a change is judged by.
struct change_rules {
  strew::versioning versioning = versioning::off;
  uint64_t quota_bytes = 0;
  uint64_t horizon = 0;
  wall_time now = 0;
  uint64_t serial = 0;                      ///< For what the change creates.
  wall_time locks_end = 0;                  ///< Retention that runs beyond this still holds.
  std::span<const uint64_t> open_writes{};  ///< See `bucket_head`.
  reclaim_round round{};
};

struct change_effect {
  strew::outcome outcome{};
  std::vector<edit> edits{};
  strew::usage usage{};  ///< The bucket's, afterwards.
  uint64_t garbage = 0;  ///< Bytes that it overwrote or removed.
  bool only_grows_index =
      false;  ///< It brings no bytes that had to find room, and frees none: a delete marker, for one.
};

/// Works out a change's edits, and writes nothing.
task<change_effect> evaluate(bucket_view view, usage before, change request, change_rules rules);

/// Whether an error of `evaluate` is the change's final answer, and not a failure to read the bucket.
bool is_refusal(errc code);

/// For a condition that the attributes are still these. Never zero.
uint64_t hash_of(const std::vector<attribute>& attributes);

/// Whether object lock forbids removing or overwriting the version.
bool is_locked(const object& version, wall_time now, bool bypass_governance = false);

/// Where an object's bytes, or the manifest that lists them, lie.
const std::vector<piece>& direct_pieces(const body& stored);

}  // namespace strew
