#pragma once

// Signing a request with SigV4, as a client does.

#include <string>
#include <string_view>
#include <vector>

#include "actors/gateway/auth/credentials.hpp"
#include "storage/time.hpp"

namespace strew {

struct request_to_sign {
  std::string method;
  std::string target;                             ///< The path and query as they will be sent, percent-encoded.
  std::string host;                               ///< The Host header's value.
  std::string payload_hash = "UNSIGNED-PAYLOAD";  ///< Or the body's SHA-256 in hex.
  std::string region = "us-east-1";
};

/// The headers to send beside Host: x-amz-date, x-amz-content-sha256 and authorization.
std::vector<std::pair<std::string, std::string>> sign_request(const request_to_sign& request, const credentials& keys,
                                                              wall_time now);

}  // namespace strew
