#include "actors/gateway/dispatch/dispatch.hpp"

#include "actors/gateway/admin/probes.hpp"
#include "actors/gateway/admin/serve.hpp"
#include "actors/gateway/console/console.hpp"
#include "actors/gateway/dispatch/route_table.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/authenticate.hpp"
#include "actors/gateway/s3/first_buckets.hpp"
#include "actors/gateway/s3/guard.hpp"
#include "actors/gateway/s3/sts.hpp"

namespace strew::s3 {
namespace {

scope scope_of(const resource& target) {
  if (!target.key.empty()) return scope::object;
  return target.bucket.empty() ? scope::service : scope::bucket;
}

/// Adds the bucket's CORS headers, which a page needs even to read an error. False if no rule allows the request.
task<bool> allow_origin(request& asked) {
  CO_TRY(const auto bucket, co_await asked.loop.names.find_bucket(asked.target.bucket));
  const auto headers = cors_headers(bucket.config->cors, asked.http);
  if (headers) asked.reply_headers.add_all(*headers);
  co_return headers.has_value();
}

task<response> preflight(request& asked) {
  if (!asked.http.headers.has("origin") || !asked.http.headers.has("access-control-request-method")) {
    co_return refuse("BadRequest", "OPTIONS needs the headers Origin and Access-Control-Request-Method.");
  }
  CO_TRY(const bool allowed, co_await allow_origin(asked));
  if (!allowed)
    co_return refuse("AccessForbidden", "No CORS rule of the bucket allows this origin, method and headers.");
  co_return response{};
}

task<> admit(request& asked) {
  const auto& taken = *asked.operation;
  if (taken.checked == check::has_key) {
    if (asked.caller.anonymous()) co_return access_denied();
    co_return done{};
  }
  CO_OK(require_in_scope(asked.caller, asked.target.bucket));
  CO_TRY(asked.bucket, co_await asked.loop.names.find_bucket(asked.target.bucket));
  CO_OK(check_expected_owner(asked, "x-amz-expected-bucket-owner", asked.bucket));
  if (!asked.config().cors.empty()) asked.reply_headers.add("Vary", "Origin");
  if (asked.bucket.is_snapshot() && taken.method != "GET" && taken.method != "HEAD") {
    co_return refuse("AccessDenied", "A view of the past is read-only; write to the bucket itself.");
  }
  if (taken.checked == check::by_handler) co_return done{};
  co_return require(asked, taken.needs, subject_of(asked));
}

/// The elements of an error's document: its own, and those that follow from the request.
fields details_of(const request& asked, const error& failure) {
  fields details;
  for (const auto& [name, value] : failure.details) details.add(name, value);
  const auto add = [&](std::string_view name, std::string_view value) {
    if (!value.empty() && !details.has(name)) details.add(name, value);
  };
  add("BucketName", asked.target.bucket);
  add("Key", asked.target.key);
  add("VersionId", asked.target.version);
  add("UploadId", asked.http.query.get("uploadId"));
  if (fault_of(failure).name != "PreconditionFailed") return details;
  for (const auto* header : {"If-Match", "If-None-Match", "x-amz-if-match-size", "x-amz-if-match-last-modified-time"}) {
    if (asked.http.headers.has(lower_case(header))) add("Condition", header);
  }
  return details;
}

}  // namespace

task<response> dispatch(request& asked) {
  auto& target = asked.target;
  target = locate(asked.http.headers.get("host"), asked.http.path, asked.loop.settings.domains);
  if (auto answer = answer_probe(asked)) {
    asked.is_probe = true;
    co_return std::move(*answer);
  }
  CO_TRY(asked.pass, asked.loop.gate.enter());
  if (is_admin_request(asked)) co_return co_await serve_admin(asked);
  if (asked.loop.gate.preparing()) CO_OK(co_await await_first_buckets(asked.loop.self, asked.loop.gate, target.bucket));
  if (is_sts_request(asked)) co_return co_await serve_sts(asked);
  if (auto sent_on = console_redirect(asked)) co_return std::move(*sent_on);
  if (asked.http.method == "OPTIONS") co_return co_await preflight(asked);
  // A missing bucket is reported below, to those who may know.
  if (asked.http.headers.has("origin")) std::ignore = co_await allow_origin(asked);

  CO_OK(co_await authenticate(asked));
  CO_OK(asked.take_seat());
  CO_OK(check_key(target.key));
  CO_TRY(asked.operation, find_route(s3_routes(), asked.http, scope_of(target)));
  const auto* version = asked.http.query.find("versionId");
  if (version != nullptr && !target.key.empty() && !asked.http.query.has("uploadId")) {
    if (version->empty()) co_return invalid_argument("versionId", "", "versionId is empty.");
    target.version = *version;
  }
  CO_OK(co_await admit(asked));
  co_return co_await asked.operation->handler(asked);
}

response error_response(const request& asked, const error& failure) {
  if (is_admin_request(asked)) return admin_error(failure);
  if (is_sts_request(asked)) return sts_error(asked, failure);
  const auto& kind = fault_of(failure);
  xml_writer out("Error", false);
  out.add("Code", kind.name).add("Message", fit_for_xml(failure.message));
  const auto details = details_of(asked, failure);
  for (const auto& [name, value] : details) out.add(name, fit_for_xml(value));
  out.add("Resource", encode_path(asked.http.path)).add("RequestId", asked.id).add("HostId", asked.id);
  auto made = xml_response(out.finish());
  made.status = kind.status;
  if (asked.http.method == "HEAD") {  // it has no body to give the cause in
    made.headers.add("x-amz-error-code", kind.name);
    made.headers.add("x-amz-error-message",
                     is_header_value(failure.message) ? fit_for_xml(failure.message) : encode_path(failure.message));
  }
  if (kind.status == 503) made.headers.add("Retry-After", "1");
  return made;
}

}  // namespace strew::s3
