#include <algorithm>

#include "actors/gateway/access/scope.hpp"
#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/mirror_loops.hpp"
#include "actors/gateway/protocol/tags.hpp"
#include "actors/gateway/s3/guard.hpp"

namespace strew::s3::handlers {
namespace {

/// A location is only a label: it is given back, and decides nothing.
result<> read_bucket_configuration(std::string_view document, bucket_entry& bucket) {
  constexpr size_t longest_location = 64;
  if (trimmed(document).empty()) return done{};
  TRY(const auto root, parse_xml(document, "CreateBucketConfiguration"));
  if (!root.allow({"LocationConstraint", "Tags"})) {
    return refuse("NotImplemented", "Of CreateBucketConfiguration, only LocationConstraint and Tags are implemented.");
  }
  if (const auto* listed = root.find("Tags"); listed != nullptr && !listed->children.empty()) {
    TRY(const auto tags, parse_tagging({"Tagging", "", {{"TagSet", "", listed->children}}}, limits::bucket_tags));
    set_setting(bucket, setting::tags, format_tagging(tags));
  }
  const auto location = root.word("LocationConstraint");
  if (location.size() > longest_location || !is_header_value(location))
    return malformed_xml("the location is not a name");
  if (location != default_region) set_setting(bucket, setting::location, location);
  return done{};
}

result<> read_bucket_headers(const fields& headers, const user_names& names, bucket_entry& bucket) {
  TRY(const auto grants, acl_from_headers(headers, bucket.owner, bucket.owner, names));
  if (grants) set_setting(bucket, setting::acl, encode_acl(*grants, bucket.owner));
  if (const auto* choice = headers.find("x-amz-object-ownership")) {
    const xml_element controls{
        std::string(setting::ownership.root), "", {{"Rule", "", {{"ObjectOwnership", *choice}}}}};
    const auto chosen = parse_ownership(controls);
    if (!chosen) return refuse("InvalidArgument", "x-amz-object-ownership names no kind of ownership.");
    if (*chosen == ownership::bucket_owner_enforced && !setting_of(bucket, setting::acl).empty()) {
      return refuse("InvalidBucketAclWithObjectOwnership", "A bucket with BucketOwnerEnforced cannot have an ACL.");
    }
    set_setting(bucket, setting::ownership, format_xml(controls));
  }
  const auto lock = lower_case(headers.get("x-amz-bucket-object-lock-enabled"));
  if (lock.empty() || lock == "false") return done{};
  if (lock != "true") return refuse("InvalidArgument", "x-amz-bucket-object-lock-enabled must be true or false.");
  bucket.object_lock = true;
  bucket.versioning = versioning::enabled;
  set_setting(bucket, setting::lock, xml_writer(setting::lock.root).add("ObjectLockEnabled", "Enabled").finish());
  return done{};
}

/// Making one's own bucket again succeeds, as in S3's first region, but only if it already is all that was asked for.
result<> check_same_bucket(const bucket_entry* existing, const bucket_entry& wanted) {
  if (existing == nullptr) return refuse("OperationAborted", "The bucket is being deleted; try again.");
  if (existing->owner != wanted.owner) return refuse("BucketAlreadyExists", "Another user has a bucket of that name.");
  const auto kept = [&](const attribute& one) { return attribute_of(existing->settings, one.name) == one.value; };
  if (setting_of(*existing, setting::acl) == setting_of(wanted, setting::acl) &&
      std::ranges::all_of(wanted.settings, kept)) {
    return done{};
  }
  return refuse("BucketAlreadyOwnedByYou", "You already have that bucket, with other settings.");
}

/// Such a key makes none. But many programs make sure of their bucket by making it, and go on if it is there.
task<response> make_bucket_in_scope(request& asked) {
  CO_OK(require_in_scope(asked.caller, asked.target.bucket));
  const auto found = co_await asked.loop.names.find_bucket(asked.target.bucket);
  if (found) co_return refuse("BucketAlreadyOwnedByYou", "The bucket exists, and this key may use it.");
  if (fault_of(found.error()).status != 404) co_return found.error();
  co_return refuse("AccessDenied", "This key cannot make buckets; have an admin make this one.");
}

}  // namespace

task<response> list_buckets(request& asked) {
  const auto& query = asked.http.query;
  if (!session_allows(asked, "ListAllMyBuckets", "*")) co_return access_denied();
  CO_TRY(const uint32_t most, asked.page_size("max-buckets", UINT32_MAX));
  const auto after = from_hex(query.get("continuation-token"));
  if (!after || most == 0) co_return refuse("InvalidArgument", "continuation-token or max-buckets is not valid.");
  CO_TRY(const auto known, co_await verified_map(asked.loop.self));
  xml_writer out("ListAllMyBucketsResult");
  write_user(out, "Owner", asked.caller.user, names_in(known));
  out.open("Buckets");
  uint32_t count = 0;
  std::string_view last;
  for (const bucket_entry& bucket : known->names.buckets_by_name()) {
    const bool wanted = bucket.name > *after && bucket.name.starts_with(query.get("prefix")) &&
                        (!query.has("bucket-region") || query.get("bucket-region") == region_of(bucket));
    const auto& caller = asked.caller;
    if (!wanted || !(caller.scope ? reaches(*caller.scope, bucket.name) : caller.admin || caller.is(bucket.owner)))
      continue;
    if (count++ == most) break;
    out.open("Bucket").add("Name", bucket.name).add("CreationDate", iso_date(whole_seconds(bucket.created)));
    out.add("BucketRegion", region_of(bucket)).close();
    last = bucket.name;
  }
  out.close();
  if (count > most) out.add("ContinuationToken", to_hex(last));
  if (query.has("prefix")) out.add("Prefix", query.get("prefix"));
  co_return xml_response(out.finish());
}

task<response> make_bucket(request& asked) {
  CO_OK(check_new_bucket_name(asked.target.bucket));
  if (!session_allows(asked, "CreateBucket", asked.target.bucket)) co_return access_denied();
  if (asked.caller.scope) co_return co_await make_bucket_in_scope(asked);
  create_bucket message{{.name = asked.target.bucket, .owner = asked.caller.user}};
  CO_TRY(auto known, co_await recent_map(asked.loop.self));
  CO_OK(read_bucket_headers(asked.http.headers, names_in(known), message.bucket));
  CO_TRY(const auto document, co_await read_document(asked));
  CO_OK(read_bucket_configuration(document, message.bucket));
  const bool shared = !setting_of(message.bucket, setting::acl).empty();
  if (shared && !session_allows(asked, "PutBucketAcl", asked.target.bucket)) co_return access_denied();
  if (message.bucket.object_lock && !session_allows(asked, "PutBucketObjectLockConfiguration", asked.target.bucket))
    co_return access_denied();
  const auto created = co_await asked.ask(message);
  if (created.is(errc::exists)) {
    CO_TRY(known, co_await verified_map(asked.loop.self));
    const auto* existing = known->names.named(asked.target.bucket);
    if (existing != nullptr && asked.caller.admin) message.bucket.owner = existing->owner;  // all are an admin's own
    CO_OK(check_same_bucket(existing, message.bucket));
  } else if (created.is(errc::over_quota)) {
    co_return refuse("TooManyBuckets", created.error().message);
  } else if (!created) {
    co_return created.error();
  }
  co_return response{.headers = {{"Location", "/" + asked.target.bucket}}};
}

task<response> head_bucket(request& asked) {
  if (asked.bucket.is_snapshot()) {  // only the bucket itself knows its snapshots
    const list_bucket probe{asked.bucket.ref, {.limit = 1}};
    CO_OK(co_await asked.ask(probe));
  }
  response made{.headers = {{"x-amz-bucket-region", std::string(region_of(*asked.bucket.entry))}}};
  if (asked.http.headers.has(via_header)) made.headers.add(identity_header, format_identity(*asked.bucket.entry));
  co_return made;
}

task<response> remove_bucket(request& asked) {
  const delete_bucket message{asked.bucket.ref.id, asked.caller.author()};
  CO_OK(co_await asked.ask(message));
  co_return no_content();
}

task<response> get_location(request& asked) {
  co_return xml_response(
      xml_writer("LocationConstraint").text(setting_of(*asked.bucket.entry, setting::location)).finish());
}

}  // namespace strew::s3::handlers
