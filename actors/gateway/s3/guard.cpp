#include "actors/gateway/s3/guard.hpp"

#include "actors/gateway/access/scope.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/routes.hpp"

namespace strew::s3 {
namespace {

void add_caller_facts(const request& asked, fields& context) {
  context.add("aws:currenttime", iso_date(whole_seconds(asked.wall())));
  context.add("aws:epochtime", std::to_string(asked.wall() / wall_second));
  context.add("aws:sourceip", asked.from.address);
  context.add("aws:securetransport", asked.from.secure ? "true" : "false");
  if (!asked.from.tls_version.empty()) context.add("s3:tlsversion", asked.from.tls_version);
  context.add("aws:userid", asked.caller.anonymous() ? "anonymous" : asked.caller.user);
  const auto* kind = asked.caller.temporary ? "AssumedRole" : "User";
  context.add("aws:principaltype", asked.caller.anonymous() ? "Anonymous" : kind);
  if (asked.caller.anonymous()) return;
  context.add("aws:username", asked.caller.name);
  context.add("aws:principalisawsservice", "false");
  context.add("aws:viaawsservice", "false");
}

void add_signature_facts(const request& asked, fields& context) {
  const auto payload = claimed_payload(asked.signature, asked.http);
  const bool in_form = asked.operation->name == "PostObject";
  if (!payload.empty() && !in_form) context.add("s3:x-amz-content-sha256", payload);
  if (in_form || payload == "STREAMING-UNSIGNED-PAYLOAD-TRAILER")
    context.add("s3:x-amz-content-sha256", unsigned_payload);
  if (asked.caller.anonymous()) return;
  const auto* v4 = std::get_if<v4_claim>(&asked.signature);
  context.add("s3:signatureversion", v4 != nullptr ? v4_algorithm : "AWS");
  const bool in_url = asked.http.query.has("X-Amz-Signature") || asked.http.query.has("AWSAccessKeyId");
  const bool in_header = !asked.http.headers.get("authorization").empty();
  context.add("s3:authtype", in_header ? "REST-HEADER" : (in_url ? "REST-QUERY-STRING" : "POST"));
  if (in_header) return;
  // A URL of SigV2 does not say when it was signed, so it is as old as can be.
  const auto signed_at = parse_compact_date(asked.http.query.get("X-Amz-Date"));
  const auto dated = in_form ? parse_compact_date(asked.http.headers.get("x-amz-date")) : signed_at;
  context.add("s3:signatureage", std::to_string((asked.wall() - (v4 != nullptr ? dated.value_or(0) : 0)) / 1000));
}

fields context_of(const request& asked, const subject& on) {
  fields context = header_facts(asked);
  add_caller_facts(asked, context);
  add_signature_facts(asked, context);
  if (const auto name = asked.operation->name; asked.operation->needs.action == "PutObject") {
    context.add("s3:objectcreationoperation",
                name.starts_with("UploadPart") || name == "CreateMultipartUpload" ? "false" : "true");
  }
  const auto& headers = asked.http.headers;
  if (const auto* value = headers.find("referer")) context.add("aws:referer", *value);
  if (const auto* value = headers.find("user-agent")) context.add("aws:useragent", *value);
  // What an operation ignores must meet no condition, here and below.
  const auto operation = asked.operation->name;
  const bool conditional = asked.operation->honours.find("if-match") != std::string_view::npos ||
                           operation == "GetObject" || operation == "HeadObject";
  if (conditional && !headers.get("if-match").empty()) context.add("s3:if-match", headers.get("if-match"));
  // Policies demand this key to forbid overwriting, and only this value does that.
  if (conditional && headers.get("if-none-match") == "*") context.add("s3:if-none-match", "*");
  const bool lists = operation.starts_with("ListObject") || operation == "ListMultipartUploads";
  for (const std::string name : {"prefix", "delimiter", "max-keys"}) {
    if (const auto* value = asked.http.query.find(name); value != nullptr && lists) context.add("s3:" + name, *value);
  }
  if (!on.version.empty()) context.add("s3:versionid", on.version);
  if (on.found != nullptr) {
    for (const auto& [key, value] : tags_of(*on.found)) context.add("s3:existingobjecttag/" + key, value);
  }
  // A fact replaces what the head says under the same key, which would otherwise be a second way to meet a condition.
  fields merged = on.facts;
  for (const auto& [key, value] : context) {
    if (!on.facts.has(key)) merged.add(key, value);
  }
  return merged;
}

std::string action_on(std::string_view action, std::string_view version) {
  constexpr std::string_view object_word = "Object";
  std::string name(action);
  const bool per_version = action.ends_with(object_word) || action.ends_with("ObjectAcl") ||
                           action.ends_with("ObjectTagging") || action.ends_with("ObjectAttributes");
  if (per_version && !version.empty()) name.insert(name.find(object_word) + object_word.size(), "Version");
  return name;
}

bool heeds(std::string_view operation, std::string_view header) {
  if (header.starts_with(customer_key_headers)) return true;
  if (header == "x-amz-copy-source") return operation == "CopyObject" || operation == "UploadPartCopy";
  if (header == "x-amz-metadata-directive") return operation == "CopyObject";
  if (operation == "PutObject" || operation == "PostObject" || operation == "CopyObject" ||
      operation == "CreateMultipartUpload")
    return true;
  const bool sets_acl = operation == "PutObjectAcl" || operation == "PutBucketAcl" || operation == "CreateBucket";
  return sets_acl && (header == "x-amz-acl" || header.starts_with("x-amz-grant-"));
}

/// What the request's scope is asked about: a key, a listing's prefix, or nothing but the bucket.
std::optional<std::string_view> key_in_question(const request& asked, permission wanted, const subject& on) {
  if (!on.key.empty()) return on.key;
  if (!wanted.action.starts_with("ListBucket") || asked.operation->name == "HeadBucket") return std::nullopt;
  return on.facts.has("s3:prefix") ? on.facts.get("s3:prefix") : asked.http.query.get("prefix");
}

bool session_permits(const request& asked, permission wanted, const subject& on) {
  const auto context = context_of(asked, on);
  const auto& bucket = on.bucket.entry->name;
  const auto resource = on.key.empty() ? bucket : (bucket + "/").append(on.key);
  const auto said_of = [&](std::string_view version) {
    return evaluate(*asked.caller.session_policy, {asked.caller, action_on(wanted.action, version), resource, context,
                                                   asked.spent, on.bucket.is_snapshot()});
  };
  return said_of(on.version) == verdict::allowed &&
         (!on.bucket.is_snapshot() || said_of(on.bucket.ref.snapshot) != verdict::denied);
}

error absence(request& asked, const result<open_object::reply>& found, const subject& on) {
  if (found.is(errc::no_such_bucket)) return found.error();  // which is also what an unknown snapshot is
  if (found.is(errc::no_such_version)) {
    return refuse("NoSuchVersion", "The specified version does not exist.",
                  {{"Key", std::string(on.key)}, {"VersionId", std::string(on.version)}});
  }
  const bool own_target = &on.bucket == &asked.bucket;
  if (own_target) asked.reply_headers.add("x-amz-delete-marker", found ? "true" : "false");
  if (own_target && found) asked.reply_headers.add("x-amz-version-id", found->version);
  if (!found || on.version.empty()) {
    return refuse("NoSuchKey", "The specified key does not exist.", {{"Key", std::string(on.key)}});
  }
  if (!own_target) return refuse("InvalidRequest", "The source of a copy cannot be a delete marker.");
  asked.reply_headers.add("Allow", "DELETE");
  asked.reply_headers.add("Last-Modified", http_date(found->object.modified));
  return refuse("MethodNotAllowed", "That version is a delete marker, which can only be deleted.",
                {{"Method", asked.http.method}, {"ResourceType", "DeleteMarker"}});
}

}  // namespace

subject subject_of(const request& asked) {
  return {asked.bucket, asked.target.key, asked.target.version,
          asked.object.version.empty() ? nullptr : &asked.object.object};
}

fields requested_tag_facts(const fields& tags) {
  fields facts;
  for (const auto& [key, value] : tags) {
    facts.add("s3:requestobjecttag/" + key, value);
    facts.add("s3:requestobjecttagkeys", key);
  }
  return facts;
}

fields lock_facts(const object_lock& lock, wall_time now) {
  if (lock.mode == retention::none) return {};
  return {{"s3:object-lock-mode", std::string(name_of(lock.mode))},
          {"s3:object-lock-retain-until-date", iso_date(lock.until)},
          {"s3:object-lock-remaining-retention-days", std::to_string((lock.until - now + wall_day - 1) / wall_day)}};
}

fields header_facts(const request& asked) {
  // A request that ignores a header must not meet a condition by sending it.
  fields headers;
  for (const auto& [name, value] : asked.http.headers) {
    if (name.starts_with("x-amz-") && heeds(asked.operation->name, name)) headers.add(name, value);
  }
  auto facts = requested_tag_facts(parse_query(headers.get("x-amz-tagging")).value_or(fields()));
  if (const auto lock = lock_from_headers(headers, asked.wall()); lock && *lock) {
    facts.add_all(lock_facts(**lock, asked.wall()));
    facts.add("s3:object-lock-legal-hold", (*lock)->legal_hold ? "ON" : "OFF");
  }
  for (const auto& [name, value] : headers) {
    if (!is_header_key(name)) continue;
    // One source can be spelt in many ways, and a condition must see them all alike.
    const auto plain = name == "x-amz-copy-source" ? decode_component(value).value_or(value) : value;
    facts.add("s3:" + name, name == "x-amz-copy-source" && plain.starts_with('/') ? plain.substr(1) : plain);
  }
  return facts;
}

verdict judge(const request& asked, permission wanted, const subject& on) {
  const auto& caller = asked.caller;
  if (caller.scope && !scope_allows(*caller.scope, wanted, on.bucket.entry->name, key_in_question(asked, wanted, on))) {
    return verdict::denied;
  }
  if (caller.session_policy && !session_permits(asked, wanted, on)) return verdict::denied;
  return judge_by_bucket(asked, wanted, on);
}

bool session_allows(const request& asked, std::string_view action, std::string_view resource) {
  if (!asked.caller.session_policy) return true;
  const auto context = context_of(asked, subject_of(asked));
  return evaluate(*asked.caller.session_policy, {asked.caller, action, resource, context, asked.spent}) ==
         verdict::allowed;
}

result<> require_in_scope(const identity& caller, std::string_view bucket) {
  if (caller.scope && !reaches(*caller.scope, bucket)) return access_denied();
  return done{};
}

verdict judge_by_bucket(const request& asked, permission wanted, const subject& on) {
  const auto& access = on.bucket.config->access;
  if (access.rules.empty() && asked.caller.admin) return verdict::allowed;
  const auto context = access.rules.empty() ? fields() : context_of(asked, on);
  const auto action = action_on(wanted.action, on.version);
  access_question question{.caller = asked.caller,
                           .wanted = {action, wanted.held_by},
                           .context = context,
                           .spent = asked.spent,
                           .key = on.key,
                           .in_snapshot = on.bucket.is_snapshot()};
  acl grants;
  if (on.found != nullptr) {
    // An ACL that cannot be read grants nothing.
    auto stored = decode_acl(attribute_of(on.found->attributes, attribute_name::acl), on.found->owner);
    if (stored) grants = std::move(*stored);
    question.object_owner = on.found->owner;
    question.object_grants = &grants;
  }
  const auto said = decide(access, question);
  if (!question.in_snapshot || said != verdict::allowed) return said;
  // A snapshot holds old versions, so what denies those denies it too.
  const auto on_version = action_on(wanted.action, on.bucket.ref.snapshot);
  question.wanted.action = on_version;
  return decide(access, question) == verdict::denied ? verdict::denied : said;
}

result<> require(const request& asked, permission wanted, const subject& on) {
  if (judge(asked, wanted, on) != verdict::allowed) return access_denied();
  return done{};
}

task<opened_object> open_permitted(request& asked, permission wanted, subject on, detail how_much) {
  // Opening the past can be dear, and without a policy nothing that is found there grants anything.
  if (on.bucket.is_snapshot() && on.bucket.config->access.rules.empty()) CO_OK(require(asked, wanted, on));
  open_object message{on.bucket.ref, std::string(on.key), std::string(on.version), how_much == detail::parts,
                      how_much == detail::body};
  auto found = co_await asked.ask(std::move(message));
  client_handle held(asked.loop.self, found ? found->handle : 0);
  if (found && !found->object.delete_marker) {
    on.found = &found->object;
    CO_OK(require(asked, wanted, on));
    co_return opened_object{std::move(*found), std::move(held)};
  }
  if (!found && fault_of(found.error()).status != 404) co_return found.error();
  if (judge(asked, wanted, on) == verdict::denied) co_return access_denied();
  const subject listing{.bucket = on.bucket, .facts = {{"s3:prefix", std::string(on.key)}}};
  CO_OK(require(asked, {"ListBucket", holders::bucket_readers}, listing));
  co_return absence(asked, found, on);
}

task<> open_named_object(request& asked, detail how_much) {
  auto on = subject_of(asked);
  CO_TRY(asked.object, co_await open_permitted(asked, asked.operation->needs, std::move(on), how_much));
  co_return done{};
}

bool bypasses_governance(const request& asked, std::string_view key) {
  return equal_ignoring_case(asked.http.headers.get("x-amz-bypass-governance-retention"), "true") &&
         require(asked, {"BypassGovernanceRetention"}, {asked.bucket, key});
}

result<> check_expected_owner(const request& asked, std::string_view header, const bucket_view& bucket) {
  const auto* expected = asked.http.headers.find(header);
  if (expected != nullptr && *expected != bucket.config->access.owner) return access_denied();
  return done{};
}

}  // namespace strew::s3
