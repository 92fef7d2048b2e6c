#pragma once

// A member's side of the record protocol. Each rule changes what the member holds, and says whether it did: the
// caller must then make the change durable before it answers.

#include "messages/record.hpp"

namespace strew {

/// Revisions above the floor pile up only while takeover after takeover fails to commit. They all repeat one value, so
/// beyond this many a member keeps only the newest repeat, which then stands for the others: see `stands_for`.
constexpr size_t repeats_held = 4;
/// The first release held up to half of this, and said nothing of repeats.
constexpr size_t max_held_revisions = 2048;

/// The revision that first had this one's value.
inline const revision& origin_of(const held_revision& held) {
  return held.origin ? *held.origin : held.revision;
}

/// Whether a member that holds `held` may have held `other`, and has the same slice of it.
inline bool stands_for(const held_revision& held, const held_revision& other) {
  return held.revision >= other.revision && origin_of(held) == origin_of(other);
}

/// Promises to refuse epochs below `wanted`.
bool promise_epoch(record_status& member, const epoch& wanted);

/// Drops the revisions below `floor`. A floor never falls.
bool lift_floor(record_status& member, const revision& floor);

/// Holds a revision, without its slice, unless it is below the floor or held already.
bool hold_revision(record_status& member, const held_revision& value);

enum class write_verdict : uint8_t {
  refused,    ///< A higher epoch was promised. Nothing changed.
  crowded,    ///< `max_held_revisions` are held. Nothing changed.
  overtaken,  ///< Accepted, but a later revision is committed, so this one is not held.
  repeated,   ///< Accepted; it was held already.
  kept,
};

/// Unless a higher epoch was promised: promises the revision's, lifts the floor, and holds the revision.
write_verdict accept_write(record_status& member, const held_revision& value, const revision& floor);

}  // namespace strew
