#include "actors/gateway/auth/sigv2.hpp"

#include <algorithm>

#include "actors/gateway/auth/sigv4.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "codec/digest.hpp"

namespace strew::s3 {

bool is_subresource(std::string_view name) {
  static const auto names = split_list(
      "abac accelerate acl analytics attributes cors delete encryption intelligent-tiering inventory legal-hold "
      "lifecycle "
      "location logging metadataConfiguration metadataTable metrics notification object-lock ownershipControls "
      "partNumber policy policyStatus "
      "publicAccessBlock renameObject replication requestPayment restore retention select select-type tagging torrent "
      "uploadId uploads versionId versioning versions website",
      ' ');
  return name.starts_with("response-") || std::ranges::find(names, name) != names.end();
}

result<v2_claim> read_v2_header(const http_request& request, wall_time now) {
  const auto text = cut(request.headers.get("authorization"), ' ').second;
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return refuse("InvalidArgument", "Authorization must be AWS KEY:SIGNATURE.");
  const bool own_date = request.headers.has("x-amz-date");
  const auto date = request.headers.get(own_date ? "x-amz-date" : "date");
  const auto time = parse_http_date(date);
  TRY_OK(check_request_time(time ? time : parse_compact_date(date), now));
  return v2_claim{.access_key = std::string(text.substr(0, colon)),
                  .signature = std::string(text.substr(colon + 1)),
                  .date = std::string(own_date ? "" : date)};
}

result<v2_claim> read_v2_query(const http_request& request, wall_time now) {
  v2_claim claim{.access_key = std::string(request.query.get("AWSAccessKeyId")),
                 .signature = std::string(request.query.get("Signature")),
                 .date = std::string(request.query.get("Expires")),
                 .presigned = true};
  const auto expires = parse_number(claim.date);
  if (!expires || claim.signature.empty()) {
    return refuse("AccessDenied", "A presigned URL needs AWSAccessKeyId, Expires and Signature parameters.");
  }
  if (*expires <= static_cast<uint64_t>(now / wall_second)) return refuse("AccessDenied", "Request has expired");
  return claim;
}

std::string v2_signature(const http_request& request, const v2_claim& claim, std::string_view path,
                         std::string_view secret) {
  auto text = request.method;
  for (const auto* name : {"content-md5", "content-type"}) text.append("\n").append(request.headers.get(name));
  text.append("\n").append(claim.date).append("\n");

  auto headers = request.headers;
  headers.sort();
  for (const auto& [name, value] : headers) {
    if (name.starts_with("x-amz-")) text.append(name).append(":").append(trimmed(value)).append("\n");
  }

  text += path;
  auto query = request.query;
  query.sort();
  char separator = '?';
  for (const auto& [name, value] : query) {
    if (!is_subresource(name)) continue;
    text += std::exchange(separator, '&');
    text.append(name).append(value.empty() ? "" : "=").append(value);
  }
  return to_base64(hmac(hash_kind::sha1, secret, text));
}

}  // namespace strew::s3
