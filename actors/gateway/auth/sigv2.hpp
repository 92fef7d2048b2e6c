#pragma once

// AWS Signature Version 2, for old clients.

#include "actors/gateway/http/message.hpp"
#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew::s3 {

struct v2_claim {
  std::string access_key{};
  std::string signature{};
  std::string date{};  ///< The line of the signed text: a Date, an expiry, or nothing.
  bool presigned = false;
};

/// These also check the time.
result<v2_claim> read_v2_header(const http_request& request, wall_time now);
result<v2_claim> read_v2_query(const http_request& request, wall_time now);

/// In base64. `path` is encoded, and starts with the bucket even if the host names it.
std::string v2_signature(const http_request& request, const v2_claim& claim, std::string_view path,
                         std::string_view secret);

/// Whether a query parameter picks or shapes an operation, so that a signature must cover it.
bool is_subresource(std::string_view name);

}  // namespace strew::s3
