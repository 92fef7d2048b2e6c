#pragma once

// Holds a request to its caller's permissions.

#include "actors/gateway/protocol/refusals.hpp"
#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// What a permission is wanted on.
struct subject {
  const bucket_view& bucket;
  std::string_view key{};
  std::string_view version{};     ///< If one is named, its own action is needed: GetObjectVersion for GetObject.
  const object* found = nullptr;  ///< The version, if it exists and has been read.
  fields facts{};                 ///< Condition keys that the request's head does not show.
};

/// What the request itself names, with its object if that has been opened.
subject subject_of(const request& asked);

/// What lies outside the scope of the caller's key, or the policy of its session, is `denied`.
verdict judge(const request& asked, permission wanted, const subject& on);
/// The same without regard to those two.
verdict judge_by_bucket(const request& asked, permission wanted, const subject& on);
/// For the actions that need no bucket to exist.
bool session_allows(const request& asked, std::string_view action, std::string_view resource);
/// Comes before the bucket is looked for, so that a key with a scope learns nothing of other buckets.
result<> require_in_scope(const identity& caller, std::string_view bucket);
result<> require(const request& asked, permission wanted, const subject& on);

/// Condition keys for the tags that a request would set.
fields requested_tag_facts(const fields& tags);
/// The condition keys among a request's headers.
fields header_facts(const request& asked);
/// Those for a retention that it would set.
fields lock_facts(const object_lock& lock, wall_time now);

enum class detail : uint8_t { head, parts, body };

/// Opens a version that is no delete marker, if the caller may. Only a caller who may list learns that there is none.
task<opened_object> open_permitted(request& asked, permission wanted, subject on, detail how_much);

/// The same for the version that the request names, with its route's permission. It becomes the request's `object`.
task<> open_named_object(request& asked, detail how_much);

/// Whether x-amz-bypass-governance-retention is set, and the caller may use it.
bool bypasses_governance(const request& asked, std::string_view key);

/// Fails unless the header, if it is there, names the bucket's owner.
result<> check_expected_owner(const request& asked, std::string_view header, const bucket_view& bucket);

}  // namespace strew::s3
