#include <algorithm>

#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/shared_bodies.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/protocol/conditions.hpp"
#include "actors/gateway/s3/routes.hpp"
#include "storage/bucket/changes.hpp"

namespace strew::s3::handlers {
namespace {

/// Reclaiming may refuse shared bytes, so the last attempt stores them again.
constexpr int max_copy_attempts = 4;

task<copy_source> open_source(request& asked) {
  const auto& headers = asked.http.headers;
  CO_TRY(const auto given, given_checksum(headers));
  if (given) co_return refuse("NotImplemented", "A copy takes x-amz-checksum-algorithm, but no checksum's value.");
  copy_source source;
  CO_TRY(source.name, parse_copy_source(headers.get("x-amz-copy-source")));
  CO_OK(require_in_scope(asked.caller, source.name.bucket));
  CO_TRY(source.bucket, co_await asked.loop.names.find_bucket(source.name.bucket));
  CO_OK(check_expected_owner(asked, "x-amz-source-expected-bucket-owner", source.bucket));
  const permission read{"GetObject", holders::object_readers};
  subject on{source.bucket, source.name.key, source.name.version};
  CO_TRY(source.opened, co_await open_permitted(asked, read, std::move(on), detail::body));
  const auto& value = source.opened.object;
  CO_TRY(source.cipher, object_cipher::unlock(value, headers, source_key_headers, asked.master()));
  const auto etag = shown_etag(value.etag, asked.master());
  if (const auto fresh = judge_conditions(headers, "x-amz-copy-source-", etag, value.modified); !fresh.unmet.empty()) {
    co_return failed_condition(fmt::format("x-amz-copy-source-{}", fresh.unmet));
  }
  if (source.opened.version != "null") asked.reply_headers.set("x-amz-copy-source-version-id", source.opened.version);
  co_return source;
}

task<stored_body> copy_bytes(request& asked, copy_source& source, byte_range range, const checksum_algorithm* algorithm,
                             const body_plan& plan) {
  auto& loop = asked.loop;
  CO_TRY(const auto reader, object_reader::open(loop.self, asked.budget(), source.opened, source.cipher, range));
  CO_TRY(auto digests, body_digests::expect({}, algorithm));
  co_return co_await store_body(loop.self, asked.budget(), loop.hasher, *reader, std::move(digests), plan);
}

result<bool> replaces(const request& asked, std::string_view directive) {
  const auto value = asked.http.headers.get(directive);
  if (value.empty() || value == "COPY" || value == "REPLACE") return value == "REPLACE";
  return refuse("InvalidArgument", fmt::format("{} must be COPY or REPLACE.", directive));
}

/// Puts the source's metadata and tags in place of the request's, unless its directives say otherwise.
result<> inherit(request& asked, const copy_source& source, object& copy) {
  const auto& original = source.opened.object;
  TRY(const bool new_metadata, replaces(asked, "x-amz-metadata-directive"));
  TRY(const bool new_tags, replaces(asked, "x-amz-tagging-directive"));
  if (!new_metadata) {
    const auto inherited = [](const attribute& one) {
      return is_kept_header(one.name) && one.name != attribute_name::redirect;
    };
    std::erase_if(copy.attributes, inherited);
    std::ranges::copy_if(original.attributes, std::back_inserter(copy.attributes), inherited);
  }
  if (new_tags) return done{};
  const auto tags = attribute_of(original.attributes, attribute_name::tags);
  if (!tags.empty()) {
    const subject on{source.bucket, source.name.key, source.name.version, &original};
    if (!require(asked, {"GetObjectTagging", holders::either_owner}, on)) {
      return refuse("AccessDenied", "You may not read the source's tags; use x-amz-tagging-directive: REPLACE.");
    }
  }
  set_attribute(copy.attributes, attribute_name::tags, tags);
  // The bucket's policy has yet to see the tags that will really be stored.
  asked.http.headers.set("x-amz-tagging", tags);
  if (!tags.empty() && judge(asked, {"PutObjectTagging"}, subject_of(asked)) == verdict::denied) return access_denied();
  return require(asked, asked.operation->needs, subject_of(asked));
}

bool is_onto_itself(const request& asked, const copy_source& source) {
  return source.bucket.ref == asked.bucket.ref && source.name.key == asked.target.key && source.name.version.empty();
}

bool changes_nothing(const request& asked, const copy_source& source, const draft& made) {
  const auto& headers = asked.http.headers;
  return is_onto_itself(asked, source) && !made.cipher && !source.cipher && !headers.has("x-amz-storage-class") &&
         !headers.has(attribute_name::redirect) && !headers.has("x-amz-checksum-algorithm") &&
         headers.get("x-amz-metadata-directive") != "REPLACE" && headers.get("x-amz-tagging-directive") != "REPLACE";
}

result<const checksum_algorithm*> algorithm_for_copy(const request& asked, const copy_source& source) {
  if (const auto* name = asked.http.headers.find("x-amz-checksum-algorithm")) return find_checksum_algorithm(*name);
  TRY(const auto sum, source.cipher.stored_checksum(source.opened.object.attributes));
  return sum ? sum->algorithm : nullptr;
}

/// A copy onto itself reads and writes one key, so it holds only if nothing came between: or it would bring back what
/// was overwritten or deleted meanwhile. Yields nothing if something did, or if sharing was refused.
task<std::optional<response>> try_copy(request& asked, bool may_share) {
  CO_TRY(auto made, co_await draft_object(asked));
  CO_TRY(auto source, co_await open_source(asked));
  CO_OK(inherit(asked, source, made.value));
  if (changes_nothing(asked, source, made)) {
    co_return refuse("InvalidRequest",
                     "A copy of an object onto itself must change its metadata, storage class or encryption.");
  }
  std::optional<stored_body> body;
  if (may_share) {
    CO_TRY(body, share_object(asked, source, made));
  }
  const bool shared = body.has_value();
  asked.promise.open = true;
  if (!shared) {
    CO_TRY(const auto* algorithm, algorithm_for_copy(asked, source));
    const byte_range all{0, source.opened.object.size};
    const body_plan plan{asked.bucket.ref.id, made.policy, all.length, made.cipher};
    CO_TRY(body, co_await copy_bytes(asked, source, all, algorithm, plan));
  }
  const object& original = source.opened.object;
  const bool onto_itself = is_onto_itself(asked, source);
  if (onto_itself) made.replaces = {.serial = original.serial, .attributes_hash = hash_of(original.attributes)};
  auto committed = co_await commit_object(asked, std::move(made), std::move(*body));
  if (shared && committed.is(errc::expired)) co_return std::nullopt;
  if (onto_itself && committed.is(errc::precondition_failed)) {
    // The request's own condition was judged by the same version, unless that has been replaced.
    CO_TRY(const auto now, co_await open_source(asked));
    if (now.opened.object != original) co_return std::nullopt;
  }
  CO_TRY(const auto written, std::move(committed));

  xml_writer out("CopyObjectResult");
  out.add("ETag", written.etag).add("LastModified", iso_date(whole_seconds(written.modified)));
  add_checksum_elements(written.sum, true, out);
  auto reply = xml_response(out.finish());
  reply.headers.add_all(written.headers);
  co_return reply;
}

/// Yields nothing if sharing was refused.
task<std::optional<response>> try_copy_part(request& asked, bool may_share) {
  CO_TRY(const auto terms, co_await open_part(asked));
  CO_TRY(auto source, co_await open_source(asked));
  byte_range range{0, source.opened.object.size};
  if (const auto* header = asked.http.headers.find("x-amz-copy-source-range")) {
    CO_TRY(range, parse_copy_range(*header, range.length));
  }
  if (range.length > limits::put_bytes) {
    co_return too_large("A part may have 5 GiB; copy a range.", range.length, limits::put_bytes);
  }
  std::optional<stored_body> body;
  if (may_share) {
    CO_TRY(body, co_await share_part(asked, source, range, terms));
  }
  const bool shared = body.has_value();
  if (!shared) {
    const body_plan plan{asked.bucket.ref.id, terms.policy, range.length, terms.cipher};
    CO_TRY(body, co_await copy_bytes(asked, source, range, terms.algorithm, plan));
  }

  xml_writer out("CopyPartResult");
  out.add("ETag", in_quotes(shown_etag(body->etag, asked.master())));
  add_checksum_elements(body->sum, false, out);
  auto committed = co_await commit_part(asked, terms, std::move(*body));
  if (shared && committed.is(errc::expired)) co_return std::nullopt;
  CO_TRY(const auto written, std::move(committed));
  auto reply = xml_response(out.add("LastModified", iso_date(whole_seconds(written.modified))).finish());
  terms.cipher.describe(reply.headers);
  co_return reply;
}

task<response> keep_trying(request& asked, task<std::optional<response>> (*attempt)(request&, bool may_share)) {
  const auto as_sent = std::pair(asked.http.headers, asked.reply_headers);
  for (int made = 1; made <= max_copy_attempts; ++made) {
    std::tie(asked.http.headers, asked.reply_headers) = as_sent;
    CO_TRY(auto reply, co_await attempt(asked, made < max_copy_attempts));
    if (reply) co_return std::move(*reply);
  }
  co_return refuse("OperationAborted", "The object kept being changed while it was copied onto itself; try again.");
}

}  // namespace

task<response> copy_object(request& asked) {
  return keep_trying(asked, try_copy);
}

task<response> copy_part(request& asked) {
  return keep_trying(asked, try_copy_part);
}

}  // namespace strew::s3::handlers
