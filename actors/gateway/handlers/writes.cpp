#include "actors/gateway/auth/form_policy.hpp"
#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/objects.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/tags.hpp"
#include "actors/gateway/s3/routes.hpp"
#include "actors/gateway/transfer/request_body.hpp"

namespace strew::s3::handlers {
namespace {

result<std::string> form_key(const form_parser& form) {
  constexpr std::string_view variable = "${filename}";
  std::string key(form.values().get("key"));
  for (size_t at = key.find(variable); at != std::string::npos && key.size() <= limits::document_bytes;
       at = key.find(variable, at + form.file_name().size())) {
    key.replace(at, variable.size(), form.file_name());
  }
  if (key.empty()) return refuse("InvalidArgument", "The form needs a field named key, before its file.");
  TRY_OK(check_key(key));
  return key;
}

/// Makes the form's signer, if it has one, the request's caller.
task<size_bounds> authenticate_form(request& asked, fields form) {
  CO_TRY(auto made, read_form_claim(form));
  const auto* id = claimed_key(made);
  if (id == nullptr) co_return size_bounds{};
  const keyring::verifier verify = [&](access_key& key) { return verify_form_claim(made, key, form); };
  CO_TRY(asked.key, co_await asked.loop.keys.identify(*id, form.get(token_header), verify));
  asked.caller = asked.key->holder();
  CO_OK(asked.take_seat());
  asked.signature = std::move(made);
  form.set("bucket", asked.target.bucket);
  form.set("key", asked.target.key);
  co_return check_form_policy(from_base64(form.get("policy")).value_or(""), form, asked.wall());
}

/// The headers of the PUT that the form stands for.
result<fields> form_headers(const fields& form, const fields& sent) {
  for (const auto& [name, value] : sent) {
    if (name == "content-md5" || name.starts_with("x-amz-server-side-") || name.starts_with("x-amz-object-lock-") ||
        name.starts_with("x-amz-checksum-")) {
      return refuse("NotImplemented", "A POST takes " + name + " only as a field of its form.");
    }
  }
  fields headers;
  for (const auto* name : {"host", "referer", "user-agent"}) {
    if (const auto* value = sent.find(name)) headers.add(name, *value);
  }
  for (const auto& [name, value] : form) {
    const bool signs = name == "x-amz-algorithm" || name == "x-amz-credential" || name == "x-amz-signature";
    if (name == "tagging") {
      TRY(const auto root, parse_xml(value, "Tagging"));
      TRY(const auto tags, parse_tagging(root, limits::object_tags));
      headers.set("x-amz-tagging", format_query(tags));
    } else if (name == "acl" || name == "content-md5" || is_kept_header(name) ||
               (name.starts_with("x-amz-") && !signs)) {
      if (!is_header_value(value)) return refuse("InvalidArgument", "The field " + name + " has control characters.");
      headers.set(name == "acl" ? "x-amz-acl" : name, value);
    }
  }
  return headers;
}

response form_response(const request& asked, const fields& form, const written_object& written) {
  const auto status = form.get("success_action_status");
  const auto redirect = form.get(form.has("success_action_redirect") ? "success_action_redirect" : "redirect");
  response made{.status = status == "200" ? 200U : 204U};
  auto location = asked.url();
  if (redirect.starts_with("http://") || redirect.starts_with("https://")) {
    const fields query{{"bucket", asked.target.bucket}, {"key", asked.target.key}, {"etag", written.etag}};
    location =
        fmt::format("{}{}{}", redirect, redirect.find('?') == std::string_view::npos ? '?' : '&', format_query(query));
    made.status = 303;
  } else if (status == "201") {
    xml_writer out("PostResponse", false);
    out.add("Location", location)
        .add("Bucket", asked.target.bucket)
        .add("Key", asked.target.key)
        .add("ETag", written.etag);
    made = xml_response(out.finish());
    made.status = 201;
  }
  made.headers.add("Location", location);
  made.headers.add("ETag", written.etag);
  made.headers.add_all(written.headers);
  add_checksum_headers(written.sum, made.headers);
  return made;
}

result<const checksum_algorithm*> named_algorithm(const fields& headers) {
  const auto name = headers.get("x-amz-checksum-algorithm");
  if (name.empty()) return nullptr;
  return find_checksum_algorithm(name);
}

}  // namespace

task<response> put_object(request& asked) {
  CO_TRY(auto made, co_await draft_object(asked));
  CO_TRY(const auto* algorithm, named_algorithm(asked.http.headers));
  CO_TRY(auto body, co_await receive_body(asked, made.policy, made.cipher, algorithm));
  CO_TRY(auto written, co_await commit_object(asked, std::move(made), std::move(body)));
  written.headers.add("ETag", written.etag);
  add_checksum_headers(written.sum, written.headers);
  co_return response{.headers = std::move(written.headers)};
}

task<response> post_object(request& asked) {
  CO_TRY(auto parser, form_parser::for_content_type(asked.http.headers.get("content-type")));
  request_body whole(asked.link, asked.http, asked.payload);
  form_upload file(whole, std::move(parser));
  CO_OK(co_await file.read_fields());
  const auto& form = file.form().values();
  CO_TRY(asked.target.key, form_key(file.form()));
  CO_TRY(const auto bounds, co_await authenticate_form(asked, form));
  CO_TRY(asked.http.headers, form_headers(form, asked.http.headers));
  CO_OK(check_headers(*asked.operation, asked.http.headers));
  CO_OK(check_expected_owner(asked, "x-amz-expected-bucket-owner", asked.bucket));
  CO_OK(require(asked, asked.operation->needs, subject_of(asked)));

  CO_TRY(auto made, co_await draft_object(asked));
  CO_TRY(const auto* algorithm, named_algorithm(asked.http.headers));
  CO_TRY(auto digests, body_digests::expect(asked.http.headers, algorithm));
  const uint64_t most = std::min({bounds.most, limits::put_bytes, whole.size().value_or(UINT64_MAX)});
  const body_plan plan{asked.bucket.ref.id, made.policy, most, made.cipher};
  CO_TRY(auto body,
         co_await store_body(asked.loop.self, asked.budget(), asked.loop.hasher, file, std::move(digests), plan));
  if (body.size < bounds.least) {
    co_return too_small(fmt::format("The file must have {} bytes or more.", bounds.least), body.size, bounds.least);
  }
  CO_TRY(const auto written, co_await commit_object(asked, std::move(made), std::move(body)));
  co_return form_response(asked, form, written);
}

}  // namespace strew::s3::handlers
