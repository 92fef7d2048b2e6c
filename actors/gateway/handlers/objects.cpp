#include "actors/gateway/handlers/objects.hpp"

#include <algorithm>

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/conditions.hpp"
#include "actors/gateway/protocol/mirror_loops.hpp"
#include "actors/gateway/protocol/tags.hpp"
#include "actors/gateway/s3/master_rotation.hpp"
#include "actors/gateway/transfer/request_body.hpp"

namespace strew::s3 {
namespace {

std::string without_aws_chunked(std::string_view codings) {
  if (codings.find("aws-chunked") == std::string_view::npos) return std::string(codings);
  std::string kept;
  for (const auto coding : split_list(codings, ',')) {
    if (coding != "aws-chunked") kept.append(kept.empty() ? "" : ", ").append(coding);
  }
  return kept;
}

std::string owner_for_new_object(const request& asked) {
  const auto& access = asked.config().access;
  const bool handed_over = access.objects == ownership::bucket_owner_preferred &&
                           asked.http.headers.get("x-amz-acl") == "bucket-owner-full-control";
  // Nobody could manage what an anonymous caller owned. An admin, or a key with a scope, acts for the bucket's owner.
  const auto& caller = asked.caller;
  const bool for_bucket = !access.has_acls() || handed_over || caller.anonymous() || caller.admin || caller.scope;
  return for_bucket ? access.owner : asked.caller.user;
}

/// A writer may give its object an ACL and tags, unless the bucket's policy denies that outright.
result<> draft_acl_and_tags(const request& asked, object& value) {
  const auto& headers = asked.http.headers;
  TRY(const auto grants, acl_from_headers(headers, value.owner, asked.config().access.owner, asked.names()));
  if (grants) {
    TRY_OK(check_acl_allowed(asked, *grants));
    // Many clients say "private" with every upload, which widens nothing.
    const permission wanted{"PutObjectAcl"};
    const bool harmless = *grants == private_acl(value.owner);
    if ((harmless ? judge_by_bucket : judge)(asked, wanted, subject_of(asked)) == verdict::denied)
      return access_denied();
    set_attribute(value.attributes, attribute_name::acl, encode_acl(*grants, value.owner));
  }
  if (const auto text = headers.get("x-amz-tagging"); !text.empty()) {
    TRY(const auto tags, parse_tag_header(text));
    if (judge(asked, {"PutObjectTagging"}, subject_of(asked)) == verdict::denied) return access_denied();
    set_attribute(value.attributes, attribute_name::tags, format_query(tags));
  }
  return done{};
}

result<> draft_lock(const request& asked, object& value) {
  TRY(value.lock, lock_from_headers(asked.http.headers, asked.wall()));
  if (!value.lock) return done{};
  TRY_OK(require_object_lock(asked));
  if (value.lock->mode != retention::none) TRY_OK(require(asked, {"PutObjectRetention"}, subject_of(asked)));
  if (value.lock->legal_hold) TRY_OK(require(asked, {"PutObjectLegalHold"}, subject_of(asked)));
  return done{};
}

/// One of Amazon's classes that is no policy here is only a label.
result<> draft_class(const request& asked, draft& made) {
  const auto name = asked.http.headers.get("x-amz-storage-class");
  const auto& policies = asked.bucket.map->map.policies;
  if (name.empty() || std::ranges::find(policies, name, &policy_entry::name) != policies.end()) {
    made.policy = name;
  } else if (is_amazon_class(name)) {
    set_attribute(made.value.attributes, attribute_name::storage_class, name);
  } else {
    return refuse("InvalidStorageClass",
                  fmt::format("There is no storage class {}; `strew policy list` shows them.", name),
                  {{"StorageClassRequested", std::string(name)}});
  }
  return done{};
}

}  // namespace

result<> keep_headers(const fields& headers, attributes& into) {
  constexpr std::string_view metadata = "x-amz-meta-";
  size_t metadata_bytes = 0;
  size_t other_bytes = 0;
  for (const auto& [name, value] : headers) {
    if (!is_kept_header(name)) continue;
    if (name == attribute_name::redirect && !value.empty() && !value.starts_with('/') &&
        !value.starts_with("http://") && !value.starts_with("https://")) {
      return refuse("InvalidRedirectLocation", name + " must start with /, http:// or https://.");
    }
    if (name.starts_with(metadata)) {
      metadata_bytes += name.size() - metadata.size() + value.size();
      into.push_back({name, value});
    } else {
      other_bytes += value.size();
      set_attribute(into, name, name == "content-encoding" ? without_aws_chunked(value) : value);
    }
  }
  if (metadata_bytes <= limits::metadata_bytes && other_bytes <= limits::content_header_bytes) return done{};
  return refuse("MetadataTooLarge",
                fmt::format("An object may have {} bytes of x-amz-meta- names and values, and {} of "
                            "content headers.",
                            limits::metadata_bytes, limits::content_header_bytes),
                {{"Size", std::to_string(metadata_bytes)}, {"MaxSizeAllowed", std::to_string(limits::metadata_bytes)}});
}

result<> check_acl_allowed(const request& asked, const acl& grants) {
  const auto& access = asked.config().access;
  const bool harmless = grants == private_acl(access.owner) && asked.http.headers.get("x-amz-acl") != "private";
  if (!access.has_acls() && !harmless) {
    return refuse("AccessControlListNotSupported", "The bucket's ownership controls turn ACLs off.");
  }
  if (access.block.block_acls && is_public(grants)) return refuse("AccessDenied", "The bucket blocks public ACLs.");
  return done{};
}

result<> require_object_lock(const request& asked) {
  if (asked.bucket.entry->object_lock) return done{};
  return refuse("InvalidRequest", "Bucket is missing Object Lock Configuration");
}

task<draft> draft_object(const request& asked) {
  draft made;
  made.value.owner = owner_for_new_object(asked);
  CO_OK(keep_headers(asked.http.headers, made.value.attributes));
  CO_OK(draft_acl_and_tags(asked, made.value));
  CO_OK(draft_lock(asked, made.value));
  CO_OK(draft_class(asked, made));
  CO_TRY(made.cipher, object_cipher::choose(asked.http.headers, asked.config().encryption.by_default, asked.master()));
  set_attribute(made.value.attributes, attribute_name::envelope, made.cipher.envelope());
  if (made.cipher.uses_master_key()) {
    CO_OK(co_await confirm_master_key(asked.loop.self, asked.master()));
  } else if (made.cipher && asked.config().encryption.blocks_customer_keys) {
    co_return refuse("AccessDenied", "The bucket's encryption setting blocks SSE-C.");
  }
  co_return made;
}

void add_default_retention(const request& asked, object& value) {
  const auto& rule = asked.config().retention;
  if (rule.mode == retention::none || (value.lock && value.lock->mode != retention::none)) return;
  value.lock = object_lock{rule.mode, rule.until(asked.loop.self.wall()), value.lock && value.lock->legal_hold};
}

std::vector<std::string> stored_etags(const std::vector<std::string>& shown, const master_key& master) {
  auto all = shown;
  for (const auto& etag : shown) all.push_back(masked_etag(etag, master));
  return all;
}

condition write_condition(const request& asked) {
  condition made;
  made.etags = stored_etags(parse_etags(asked.http.headers.get("if-match"), false), asked.master());
  const auto unwanted = parse_etags(asked.http.headers.get("if-none-match"), true);
  made.absent = std::ranges::find(unwanted, "*") != unwanted.end();
  if (!made.absent) made.not_etags = stored_etags(unwanted, asked.master());
  return made;
}

task<stored_body> receive_body(request& asked, const std::string& policy_name, const object_cipher& cipher,
                               const checksum_algorithm* required) {
  if (!asked.http.content_length && !asked.http.chunked) {
    co_return refuse("MissingContentLength", "An upload needs a Content-Length, or Transfer-Encoding: chunked.");
  }
  request_body source(asked.link, asked.http, std::move(asked.payload));
  const body_plan plan{asked.bucket.ref.id, policy_name, source.size().value_or(limits::put_bytes), cipher};
  if (plan.most_bytes > limits::put_bytes) {
    co_return too_large("One request may upload 5 GiB; use a multipart upload for more.", plan.most_bytes,
                        limits::put_bytes);
  }
  CO_TRY(auto digests, asked.expected_digests(required));
  co_return co_await store_body(asked.loop.self, asked.budget(), asked.loop.hasher, source, std::move(digests), plan);
}

task<outcome> commit_body(request& asked, change what, stored_body body, std::string policy_name) {
  CO_TRY(what.via, parse_via(asked.http.headers));
  apply_change message{asked.bucket.ref,       std::move(what),       body.handle.id(), std::move(body.bytes),
                       std::move(policy_name), asked.caller.author(), body.source,      body.source_offset};
  CO_TRY(auto reply, co_await asked.ask(std::move(message)));
  body.handle.release();
  co_return std::move(reply.outcome);
}

fields written_headers(const request& asked, const object& value, const object_cipher& cipher, const outcome& written) {
  fields headers;
  if (written.version != "null") headers.add("x-amz-version-id", written.version);
  cipher.describe(headers);
  if (!asked.config().lifecycle.empty()) {
    auto stored = value;
    stored.modified = written.modified;
    add_expiry_header(asked, stored, headers);
  }
  return headers;
}

task<written_object> commit_object(request& asked, draft made, stored_body body) {
  made.value.size = body.size;
  made.value.etag = body.etag;
  made.value.attributes.insert(made.value.attributes.end(), body.about.begin(), body.about.end());
  add_default_retention(asked, made.value);
  auto sum = std::move(body.sum);
  change put{
      .kind = change_kind::put, .key = asked.target.key, .object = made.value, .condition = write_condition(asked)};
  asked.promise.open = false;
  put.promised_serial = asked.promise.serial;
  put.condition.serial = made.replaces.serial;
  put.condition.attributes_hash = made.replaces.attributes_hash;
  CO_TRY(const auto written, co_await commit_body(asked, std::move(put), std::move(body), made.policy));
  co_return written_object{in_quotes(shown_etag(made.value.etag, asked.master())), std::move(sum), written.modified,
                           written_headers(asked, made.value, made.cipher, written)};
}

task<response> change_opened(request& asked, change what) {
  what.key = asked.target.key;
  what.version = asked.object.version;
  what.condition.serial = asked.object.object.serial;
  const auto applied = co_await asked.apply(std::move(what));
  if (applied.is(errc::precondition_failed) || applied.is(errc::no_such_version)) {
    co_return refuse("OperationAborted", "The object was replaced or deleted meanwhile; try again.");
  }
  CO_OK(applied);
  response made;
  add_version_header(asked, asked.object.version, made.headers);
  co_return made;
}

void add_version_header(const request& asked, std::string_view version, fields& headers) {
  if (version.empty() || (version == "null" && asked.bucket.entry->versioning == versioning::off)) return;
  headers.add("x-amz-version-id", version);
}

void add_expiry_header(const request& asked, const object& value, fields& headers) {
  const auto due = expiry_of(asked.config().lifecycle, asked.target.key, value);
  if (!due || asked.bucket.is_snapshot()) return;
  headers.add("x-amz-expiration",
              fmt::format(R"(expiry-date="{}", rule-id="{}")", http_date(due->when), encode_path(due->rule)));
}

void add_checksum_headers(const std::optional<checksum>& sum, fields& headers) {
  if (!sum || sum->value.empty()) return;
  headers.add(sum->algorithm->header, sum->value);
  headers.add("x-amz-checksum-type", sum->type());
}

void add_checksum_elements(const std::optional<checksum>& sum, bool with_type, xml_writer& out) {
  if (!sum || sum->value.empty()) return;
  out.add(sum->algorithm->element, sum->value);
  if (with_type) out.add("ChecksumType", sum->type());
}

}  // namespace strew::s3
