#include "actors/gateway/handlers/uploads.hpp"

#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/routes.hpp"

namespace strew::s3 {

result<uint32_t> part_number_of(const request& asked) {
  const uint64_t number = parse_number(asked.http.query.get("partNumber")).value_or(0);
  if (number < 1 || number > limits::parts) {
    return invalid_argument("partNumber", asked.http.query.get("partNumber"),
                            fmt::format("partNumber must be 1 to {}.", limits::parts));
  }
  return static_cast<uint32_t>(number);
}

task<list_parts::reply> open_upload(request& asked, uint32_t after, uint32_t most) {
  list_parts message{asked.bucket.ref, asked.target.key, std::string(asked.http.query.get("uploadId")), after, most};
  auto found = co_await asked.ask(std::move(message));
  auto wanted = asked.operation->needs;
  auto on = subject_of(asked);
  if (found) {
    const auto& about = found->upload.attributes;
    // A policy's conditions on headers were met when the upload began. Its later requests cannot repeat those headers.
    on.facts = parse_query(attribute_of(about, attribute_name::initiated_with)).value_or(fields());
    const auto initiator = attribute_of(about, attribute_name::initiator);
    if (initiator != asked.caller.user || asked.bucket.is_snapshot()) wanted.held_by = holders::bucket_owner;
    // Whoever began an upload may always look at it and give it up.
    const bool own = asked.caller.is(initiator) && wanted.action != "PutObject" && !asked.bucket.is_snapshot();
    if (own && judge(asked, wanted, on) != verdict::denied) co_return found;
  }
  if (found || fault_of(found.error()).status < 500) CO_OK(require(asked, wanted, on));
  if (found.is(errc::no_such_upload)) {
    co_return fail(errc::no_such_upload, "The upload does not exist; it may have been completed or aborted.");
  }
  co_return found;
}

task<part_terms> open_part(request& asked) {
  CO_TRY(const auto found, co_await open_upload(asked, limits::parts, 1));
  part_terms terms{.policy = std::string(asked.bucket.policy_name(found.upload.policy))};
  CO_TRY(terms.number, part_number_of(asked));
  CO_TRY(terms.cipher, object_cipher::unlock(found.upload, asked.http.headers, customer_key_headers, asked.master()));
  CO_OK(check_same_encryption(asked, terms.cipher));
  CO_TRY(const auto sum, terms.cipher.stored_checksum(found.upload.attributes));
  if (sum) terms.algorithm = sum->algorithm;
  co_return terms;
}

task<outcome> commit_part(request& asked, const part_terms& terms, stored_body body) {
  change what{
      .kind = change_kind::put_part, .key = asked.target.key, .upload = std::string(asked.http.query.get("uploadId"))};
  what.parts.push_back({.number = terms.number, .size = body.size, .etag = body.etag, .attributes = body.about});
  return commit_body(asked, std::move(what), std::move(body), terms.policy);
}

result<object_cipher> unlock_if_given(const request& asked, const object& upload) {
  const auto& headers = asked.http.headers;
  if (object_cipher::needs_customer_key(upload) && !headers.has("x-amz-server-side-encryption-customer-key")) {
    return object_cipher();
  }
  return object_cipher::unlock(upload, headers, customer_key_headers, asked.master());
}

result<> check_same_encryption(const request& asked, const object_cipher& cipher) {
  const auto* repeated = asked.http.headers.find("x-amz-server-side-encryption");
  if (repeated == nullptr || (*repeated == "AES256" && cipher.uses_master_key())) return done{};
  return refuse("InvalidRequest", "x-amz-server-side-encryption is not what the upload began with.");
}

namespace handlers {

task<response> begin_upload(request& asked) {
  CO_TRY(auto made, co_await draft_object(asked));
  CO_TRY(const auto sum, upload_checksum(asked.http.headers));
  auto& about = made.value.attributes;
  made.cipher.store_checksum(about, sum);
  set_attribute(about, attribute_name::initiator, asked.caller.user);
  set_attribute(about, attribute_name::initiated_with, format_query(header_facts(asked)));
  change what{.kind = change_kind::begin_upload, .key = asked.target.key, .object = std::move(made.value)};
  CO_TRY(const auto begun, co_await asked.apply(std::move(what), made.policy));

  xml_writer out("InitiateMultipartUploadResult");
  out.add("Bucket", asked.target.bucket).add("Key", asked.target.key).add("UploadId", begun.version);
  auto reply = xml_response(out.finish());
  made.cipher.describe(reply.headers);
  if (sum) {
    reply.headers.add("x-amz-checksum-algorithm", sum->algorithm->name);
    reply.headers.add("x-amz-checksum-type", sum->type());
  }
  co_return reply;
}

task<response> put_part(request& asked) {
  CO_TRY(const auto terms, co_await open_part(asked));
  CO_TRY(auto body, co_await receive_body(asked, terms.policy, terms.cipher, terms.algorithm));
  response made{.headers = {{"ETag", in_quotes(shown_etag(body.etag, asked.master()))}}};
  if (body.sum) made.headers.add(body.sum->algorithm->header, body.sum->value);
  terms.cipher.describe(made.headers);
  CO_OK(co_await commit_part(asked, terms, std::move(body)));
  co_return made;
}

task<response> get_parts(request& asked) {
  CO_TRY(const uint32_t most, asked.page_size("max-parts", limits::page_entries));
  uint32_t after = 0;
  if (!asked.http.query.get("part-number-marker").empty()) {
    CO_TRY(after, asked.page_size("part-number-marker", limits::parts));
  }
  CO_TRY(auto found, co_await open_upload(asked, after, std::max(most, 1U)));
  if (most == 0) found.parts.clear();
  CO_TRY(const auto cipher, unlock_if_given(asked, found.upload));
  CO_TRY(const auto kind, cipher.stored_checksum(found.upload.attributes));

  xml_writer out("ListPartsResult");
  const bool url_encoded = asked.http.query.get("encoding-type") == "url";
  out.add("Bucket", asked.target.bucket).add("Key", url_encoded ? encode_path(asked.target.key) : asked.target.key);
  out.add("UploadId", asked.http.query.get("uploadId")).add("StorageClass", asked.bucket.storage_class(found.upload));
  write_user(out, "Initiator", attribute_of(found.upload.attributes, attribute_name::initiator), asked.names());
  write_user(out, "Owner", asked.config().access.owner_of(found.upload.owner), asked.names());
  if (kind) out.add("ChecksumAlgorithm", kind->algorithm->name).add("ChecksumType", kind->type());
  out.add_number("PartNumberMarker", after)
      .add_number("MaxParts", most)
      .add_flag("IsTruncated", found.truncated && most > 0);
  out.add_number("NextPartNumberMarker", found.parts.empty() ? after : found.parts.back().number);
  for (const auto& one : found.parts) {
    CO_TRY(const auto sum, cipher.stored_checksum(one.attributes));
    out.open("Part").add_number("PartNumber", one.number).add("LastModified", iso_date(whole_seconds(one.modified)));
    out.add("ETag", in_quotes(shown_etag(one.etag, asked.master()))).add_number("Size", one.size);
    add_checksum_elements(sum, false, out);
    out.close();
  }
  co_return xml_response(out.finish());
}

task<response> abort_upload(request& asked) {
  CO_OK(co_await open_upload(asked, limits::parts, 1));
  change what{.kind = change_kind::abort_upload,
              .key = asked.target.key,
              .upload = std::string(asked.http.query.get("uploadId"))};
  CO_OK(co_await asked.apply(std::move(what)));
  co_return no_content();
}

}  // namespace handlers
}  // namespace strew::s3
