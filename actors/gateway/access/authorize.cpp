#include "actors/gateway/access/authorize.hpp"

namespace strew::s3 {
namespace {

right right_of(holders held_by) {
  using enum holders;
  if (held_by == bucket_readers || held_by == object_readers) return right::read;
  if (held_by == bucket_acl_readers || held_by == object_acl_readers) return right::read_acp;
  return held_by == bucket_writers ? right::write : right::write_acp;
}

bool holds_without_policy(const bucket_access& bucket, const access_question& question) {
  const auto& caller = question.caller;
  const auto held_by = question.wanted.held_by;
  const bool owns_bucket = caller.is(bucket.owner);
  const auto granted = [&](const acl& grants) {
    return bucket.has_acls() && grants_right(grants, caller, right_of(held_by), bucket.block.ignore_acls);
  };
  if (held_by == holders::bucket_owner) return owns_bucket;
  if (held_by < holders::either_owner) return owns_bucket || granted(bucket.grants);
  if (question.object_grants == nullptr) return owns_bucket;
  // What an object granted when a snapshot was taken may have been revoked since.
  if (question.in_snapshot && !owns_bucket) return false;
  if (caller.is(bucket.owner_of(question.object_owner))) return true;
  return held_by == holders::either_owner ? owns_bucket : granted(*question.object_grants);
}

}  // namespace

verdict decide(const bucket_access& bucket, const access_question& question) {
  const auto& caller = question.caller;
  if (!bucket.rules.empty()) {
    const bool in_charge = caller.admin || caller.is(bucket.owner);
    // No policy can lock out those who could mend it.
    if (in_charge && question.wanted.action.ends_with("BucketPolicy")) return verdict::allowed;
    const auto resource = question.key.empty() ? bucket.name : (bucket.name + "/").append(question.key);
    const auto said = evaluate(bucket.rules, {caller, question.wanted.action, resource, question.context,
                                              question.spent, question.in_snapshot && !in_charge});
    if (said == verdict::denied) return said;
    if (said == verdict::allowed && (in_charge || !bucket.block.restrict_bucket || !is_public(bucket.rules)))
      return said;
  }
  // A key with a scope has been held to that already.
  return caller.admin || caller.scope || holds_without_policy(bucket, question) ? verdict::allowed : verdict::silent;
}

}  // namespace strew::s3
