#pragma once

// AWS Signature Version 4, as S3 uses it.

#include "actors/gateway/http/message.hpp"
#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew::s3 {

constexpr std::string_view v4_algorithm = "AWS4-HMAC-SHA256";
constexpr std::string_view unsigned_payload = "UNSIGNED-PAYLOAD";
constexpr std::string_view empty_payload = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855";

/// What a request says of its own signature.
struct v4_claim {
  std::string access_key{};
  std::string scope{};  ///< DAY/REGION/SERVICE/aws4_request. Any region will do.
  std::string timestamp{};
  std::string signed_headers{};
  std::string signature{};
  bool presigned = false;

  bool is_for_sts() const { return scope.ends_with("/sts/aws4_request"); }
};

/// Sets the access key and scope from ACCESS_KEY/SCOPE. False if it is malformed.
bool read_v4_credential(std::string_view text, v4_claim& claim);
/// These also check the time: the first of a request with an Authorization header, the second of a presigned URL.
result<v4_claim> read_v4_header(const http_request& request, wall_time now);
result<v4_claim> read_v4_query(const http_request& request, wall_time now);

std::string v4_signing_key(std::string_view secret, std::string_view scope);

/// What differs between the ways in which one request may have been signed.
struct v4_spelling {
  std::string_view path;  ///< Encoded.
  std::string_view host;
  std::string_view payload_hash;
};

std::string v4_canonical_request(const http_request& request, const v4_claim& claim, const v4_spelling& spelling);
std::string v4_string_to_sign(const v4_claim& claim, std::string_view canonical_request);
/// In hex.
std::string v4_signature(const http_request& request, const v4_claim& claim, const v4_spelling& spelling,
                         std::string_view signing_key);

/// Fails unless the signature covers the host and every x-amz- header.
result<> check_v4_coverage(const http_request& request, const v4_claim& claim);

/// Fails with RequestTimeTooSkewed or, if there is no time, with AccessDenied.
result<> check_request_time(std::optional<wall_time> time, wall_time now);

}  // namespace strew::s3
