// The part of object_link that changes the target.

#include "actors/gateway/courier/object_link.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/tags.hpp"

namespace strew::s3 {
namespace {

constexpr size_t parts_at_once = 2;

target_call change_of(const object_link::local_key& from, std::string method, fields query = {}) {
  return {.method = std::move(method),
          .key = from.key,
          .query = std::move(query),
          .headers = {{std::string(via_header), from.via}},
          .visible = true};
}

fields description_of(const source_object& from) {
  auto headers = from.headers();
  if (const auto tags = tags_of(from.value()); !tags.empty()) headers.add("x-amz-tagging", format_query(tags));
  if (from.encrypted()) headers.add("x-amz-server-side-encryption", "AES256");
  return headers;
}

}  // namespace

task<object_link::local_key> object_link::open(std::string key, std::vector<bucket_id> via) {
  local_key made{std::move(key), format_via(std::move(via), bucket_)};
  CO_TRY(made.object, co_await source_object::open(context_, bucket_, made.key));
  if (!made.object || made.object->value().size <= limits::mib) co_return made;
  // Its turn may come long after its handle has expired.
  made.object.reset();
  CO_TRY(made.place, co_await large_.enter());
  CO_TRY(made.object, co_await source_object::open(context_, bucket_, made.key));
  co_return made;
}

/// Yields the target's ETag.
task<std::string> object_link::send_stretch(source_object& from, source_object::stretch which, target_call call) {
  CO_TRY(const auto md5, co_await from.md5_of(which));
  call.headers.add("content-md5", to_base64(md5));
  call.size = which.range.length;
  call.slow = call.size > limits::mib;
  call.body = [&] { return from.stream(which.range, target_.step_bytes()); };
  CO_TRY(const auto reply, co_await target_.demand(std::move(call)));
  // Any web server may answer 200.
  if (!reply.headers.has("etag")) co_return fail(errc::unavailable, "the target answered without an ETag; is it S3?");
  co_return std::string(reply.headers.get("etag"));
}

task<> object_link::copy(const local_key& from) {
  if (!target_.may_hold(from.key))
    co_return fail(errc::denied, "its key starts with a slash, which the target may drop");
  source_object& source = *from.object;
  if (!source.goes_in_parts()) {
    auto put = change_of(from, "PUT");
    put.headers.add_all(description_of(source));
    CO_OK(co_await send_stretch(source, source.stretches().front(), std::move(put)));
    co_return done{};
  }
  target_call begin{"POST", from.key, {{"uploads", ""}}, description_of(source)};
  CO_TRY(const auto begun, co_await target_.demand(std::move(begin)));
  const auto root = parse_xml(begun.body, "InitiateMultipartUploadResult");
  const std::string upload(root ? root->word("UploadId") : "");
  if (upload.empty()) co_return fail(errc::unavailable, "the target gave no ID for a multipart upload");
  auto copied = co_await copy_parts(from, upload);
  target_call abort{"DELETE", from.key, {{"uploadId", upload}}};
  if (!copied) std::ignore = co_await target_.call(std::move(abort));
  co_return copied;
}

task<> object_link::copy_parts(const local_key& from, std::string upload) {
  const auto& parts = from.object->stretches();
  std::vector<std::string> etags(parts.size());
  const std::function<task<>(size_t)> send_part = [&](size_t at) -> task<> {
    target_call put{"PUT", from.key, {{"partNumber", std::to_string(at + 1)}, {"uploadId", upload}}};
    CO_TRY(etags[at], co_await send_stretch(*from.object, parts[at], std::move(put)));
    co_return done{};
  };
  CO_OK(co_await for_each_index(parts.size(), parts_at_once, send_part));
  xml_writer listed("CompleteMultipartUpload");
  for (size_t at = 0; at < etags.size(); ++at)
    listed.open("Part").add_number("PartNumber", at + 1).add("ETag", etags[at]).close();
  auto complete = change_of(from, "POST", {{"uploadId", upload}});
  complete.document = listed.finish();
  complete.slow = true;
  CO_TRY(const auto reply, co_await target_.demand(std::move(complete)));
  if (!parse_xml(reply.body, "CompleteMultipartUploadResult"))
    co_return fail(errc::unavailable, "the target did not confirm a multipart upload");
  co_return done{};
}

task<> object_link::copy_tags(const local_key& from) {
  const auto tags = tags_of(from.object->value());
  auto call = change_of(from, tags.empty() ? "DELETE" : "PUT", {{"tagging", ""}});
  if (!tags.empty()) call.document = format_tagging(tags);
  CO_TRY(const auto reply, co_await target_.call(std::move(call)));
  if (reply.status == 404) co_return co_await copy(from);
  if (reply.succeeded() || (reply.status == 501 && tags.empty())) co_return done{};
  co_return target_.refusal_in(reply);
}

task<> object_link::remove(const local_key& from) {
  CO_TRY(const auto reply, co_await target_.call(change_of(from, "DELETE")));
  if (reply.succeeded()) co_return done{};
  const auto refusal = target_.refusal_in(reply);
  if (refusal.code != errc::denied) co_return refusal;
  // A target that would not take the key may not delete it either.
  target_call look{"HEAD", from.key};
  CO_TRY(const auto seen, co_await target_.call(std::move(look)));
  if (seen.status == 404 || (seen.status == 400 && reply.status == 400)) co_return done{};
  co_return refusal;
}

}  // namespace strew::s3
