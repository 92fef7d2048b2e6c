#include "actors/gateway/auth/signer.hpp"

#include <fmt/core.h>

#include "actors/gateway/auth/sigv4.hpp"
#include "actors/gateway/http/dates.hpp"

namespace strew {

std::vector<std::pair<std::string, std::string>> sign_request(const request_to_sign& request, const credentials& keys,
                                                              wall_time now) {
  const auto timestamp = compact_date(now);
  const s3::v4_claim claim{.scope = fmt::format("{:.8}/{}/s3/aws4_request", timestamp, request.region),
                           .timestamp = timestamp,
                           .signed_headers = "host;x-amz-content-sha256;x-amz-date"};
  http_request head{.method = request.method,
                    .headers = {{"x-amz-content-sha256", request.payload_hash}, {"x-amz-date", timestamp}}};
  head.set_target(request.target);  // the server will say what is wrong with a malformed one
  const auto signature = s3::v4_signature(head, claim, {head.raw_path, request.host, request.payload_hash},
                                          s3::v4_signing_key(keys.secret_key, claim.scope));
  head.headers.add("authorization", fmt::format("{} Credential={}/{}, SignedHeaders={}, Signature={}", s3::v4_algorithm,
                                                keys.access_key, claim.scope, claim.signed_headers, signature));
  return {head.headers.begin(), head.headers.end()};
}

}  // namespace strew
