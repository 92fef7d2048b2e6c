#pragma once

// What a reader or a new owner may conclude from the replies of a record's members.

#include <map>

#include "codec/erasure.hpp"
#include "messages/record.hpp"

namespace strew {

/// By the member's position.
using record_replies = std::map<unsigned, record_status>;

inline size_t quorum_of(const record_ref& record) {
  return record.members.size() - record.tolerance;
}

/// Whether any two quorums share enough slices to decode.
bool well_formed(const record_ref& record);

struct record_choice {
  strew::revision revision{};  ///< All zeros if nothing can have been committed.
  bool committed = false;      ///< Known to be: by a floor, or by a quorum of holders.
};

/// The highest revision that is a floor or may be committed. Needs a quorum of replies; more can only sharpen it.
record_choice choose(const record_ref& record, const record_replies& replies);

/// What the member holds of that revision, or null.
const held_revision* find_held(const record_status& status, const revision& wanted);

/// What any member holds of it, or null.
const held_revision* find_held(const record_replies& replies, const revision& wanted);

/// Each member's slice of a value.
std::vector<held_revision> code_record(erasure_coder& coder, const record_ref& record, const revision& as,
                                       const record_value& value);

/// The same in stripes, for a bare payload. The slices omit what they share with those of `base`, the payload of an
/// earlier striped revision.
std::vector<held_revision> code_striped(erasure_coder& coder, const record_ref& record, const revision& as,
                                        const buffer& payload, const buffer& base = {});

/// The value of a revision; `unreadable` while the replies have too few of its slices. `base` is the payload of the
/// revision that the requests named.
result<record_value> decode_record(erasure_coder& coder, const record_ref& record, const record_replies& replies,
                                   const revision& wanted, const buffer& base = {});

}  // namespace strew
