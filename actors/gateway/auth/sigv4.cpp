#include "actors/gateway/auth/sigv4.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"
#include "codec/digest.hpp"

namespace strew::s3 {
namespace {

constexpr size_t day_digits = 8;

bool is_complete(const v4_claim& claim) {
  return !claim.signed_headers.empty() && !claim.signature.empty() && !claim.scope.empty() &&
         claim.scope.compare(0, day_digits, claim.timestamp, 0, day_digits) == 0;
}

void append_canonical_query(std::string& out, const fields& query, bool presigned) {
  fields encoded;
  for (const auto& [name, value] : query) {
    if (!presigned || name != "X-Amz-Signature") encoded.add(encode_component(name), encode_component(value));
  }
  encoded.sort();
  for (const auto& one : encoded) {
    out.append(&one == &*encoded.begin() ? "" : "&").append(one.first).append("=").append(one.second);
  }
}

std::string_view signed_value(const http_request& request, std::string_view name) {
  if (const auto* value = request.headers.find(name)) return *value;
  // A proxy acts on these two and removes them, and each has only one possible value.
  if (name == "expect") return "100-continue";
  return name == "transfer-encoding" ? "chunked" : "";
}

void append_collapsed(std::string& out, std::string_view value) {
  bool after_blank = false;
  for (const char letter : trimmed(value)) {
    const bool blank = letter == ' ' || letter == '\t';
    if (!blank || !after_blank) out += blank ? ' ' : letter;
    after_blank = blank;
  }
}

}  // namespace

bool read_v4_credential(std::string_view text, v4_claim& claim) {
  const std::string_view ending = text.ends_with("/s3/aws4_request") ? "/s3/aws4_request" : "/sts/aws4_request";
  if (!text.ends_with(ending)) return false;
  const size_t region = text.substr(0, text.size() - ending.size()).rfind('/');
  if (region == std::string_view::npos || region < day_digits + 2 || text[region - day_digits - 1] != '/') return false;
  claim.access_key = text.substr(0, region - day_digits - 1);
  claim.scope = text.substr(region - day_digits);
  return true;
}

result<> check_request_time(std::optional<wall_time> time, wall_time now) {
  if (!time || *time < 0) return refuse("AccessDenied", "A signed request needs a valid Date or x-amz-date header.");
  if (std::abs(*time - now) <= limits::clock_skew) return done{};
  return refuse("RequestTimeTooSkewed",
                fmt::format("The request is dated {}, but the server's clock says {}; correct "
                            "the clock that is wrong.",
                            http_date(*time), http_date(now)),
                {{"RequestTime", compact_date(*time)},
                 {"ServerTime", iso_date(whole_seconds(now))},
                 {"MaxAllowedSkewMilliseconds", std::to_string(limits::clock_skew / 1000)}});
}

result<v4_claim> read_v4_header(const http_request& request, wall_time now) {
  v4_claim claim;
  for (const auto item : split_list(cut(request.headers.get("authorization"), ' ').second, ',')) {
    const auto [name, value] = cut(item, '=');
    if (name == "Credential" && !read_v4_credential(value, claim)) break;
    if (name == "SignedHeaders") claim.signed_headers = value;
    if (name == "Signature") claim.signature = value;
  }
  const auto date = request.headers.get(request.headers.has("x-amz-date") ? "x-amz-date" : "date");
  auto time = parse_compact_date(date);
  claim.timestamp = date;
  if (!time) {
    time = parse_http_date(date);
    claim.timestamp = compact_date(time.value_or(0));
  }
  TRY_OK(check_request_time(time, now));
  if (!is_complete(claim)) {
    return refuse("AuthorizationHeaderMalformed",
                  "Authorization needs SignedHeaders, Signature, and Credential=KEY/DAY/REGION/s3/aws4_request with "
                  "the day of the request.");
  }
  return claim;
}

result<v4_claim> read_v4_query(const http_request& request, wall_time now) {
  const auto& query = request.query;
  v4_claim claim{.timestamp = std::string(query.get("X-Amz-Date")),
                 .signed_headers = std::string(query.get("X-Amz-SignedHeaders")),
                 .signature = std::string(query.get("X-Amz-Signature")),
                 .presigned = true};
  const auto time = parse_compact_date(claim.timestamp);
  if (query.get("X-Amz-Algorithm") != v4_algorithm || !read_v4_credential(query.get("X-Amz-Credential"), claim) ||
      !time || !is_complete(claim) || !query.has("X-Amz-Expires")) {
    return refuse("AuthorizationQueryParametersError",
                  "A presigned URL needs valid X-Amz-Algorithm, X-Amz-Credential, X-Amz-Date, X-Amz-Expires, "
                  "X-Amz-SignedHeaders and X-Amz-Signature parameters.");
  }
  const auto seconds = parse_number(query.get("X-Amz-Expires"));
  if (!seconds || *seconds > limits::presigned_seconds) {
    return refuse("AccessDenied", fmt::format("X-Amz-Expires must be 1 to {} seconds.", limits::presigned_seconds));
  }
  if (*time > now + limits::clock_skew) return refuse("AccessDenied", "Request is not valid yet");
  if (const wall_time end = *time + (static_cast<wall_time>(*seconds) * wall_second); now >= end) {
    return refuse("AccessDenied", "Request has expired",
                  {{"X-Amz-Expires", std::to_string(*seconds)},
                   {"Expires", iso_date(end)},
                   {"ServerTime", iso_date(whole_seconds(now))}});
  }
  return claim;
}

std::string v4_signing_key(std::string_view secret, std::string_view scope) {
  auto key = std::string("AWS4").append(secret);
  while (!scope.empty()) {
    const auto [step, rest] = cut(scope, '/');
    key = hmac(hash_kind::sha256, key, step);
    scope = rest;
  }
  return key;
}

std::string v4_canonical_request(const http_request& request, const v4_claim& claim, const v4_spelling& spelling) {
  constexpr size_t usual_bytes = 512;
  std::string text;
  text.reserve(usual_bytes);
  text.append(request.method).append("\n").append(spelling.path).append("\n");
  append_canonical_query(text, request.query, claim.presigned);
  text += '\n';
  for (const auto name : split_list(claim.signed_headers, ';')) {
    text.append(name).append(":");
    append_collapsed(text, name == "host" ? spelling.host : signed_value(request, name));
    text += '\n';
  }
  text.append("\n").append(claim.signed_headers).append("\n").append(spelling.payload_hash);
  return text;
}

std::string v4_string_to_sign(const v4_claim& claim, std::string_view canonical_request) {
  return fmt::format("{}\n{}\n{}\n{}", v4_algorithm, claim.timestamp, claim.scope,
                     to_hex(hash_of(hash_kind::sha256, canonical_request)));
}

std::string v4_signature(const http_request& request, const v4_claim& claim, const v4_spelling& spelling,
                         std::string_view signing_key) {
  return to_hex(
      hmac(hash_kind::sha256, signing_key, v4_string_to_sign(claim, v4_canonical_request(request, claim, spelling))));
}

result<> check_v4_coverage(const http_request& request, const v4_claim& claim) {
  auto names = split_list(claim.signed_headers, ';');
  std::ranges::sort(names);
  // A repeated name would also let a small request make a huge text to hash.
  if (std::ranges::adjacent_find(names) != names.end()) return refuse("AccessDenied", "A signed header is repeated.");
  if (!std::ranges::binary_search(names, "host")) return refuse("AccessDenied", "The Host header must be signed.");
  for (const auto& [name, value] : request.headers) {
    // The first two are in the signed text in any case. CloudFront adds the third on the way.
    const bool implied = name == "x-amz-content-sha256" || name == "x-amz-date" || name == "x-amz-cf-id";
    if (name.starts_with("x-amz-") && !implied && !std::ranges::binary_search(names, name)) {
      return refuse("AccessDenied", "The header " + name + " is present but not signed.", {{"HeadersNotSigned", name}});
    }
  }
  return done{};
}

}  // namespace strew::s3
