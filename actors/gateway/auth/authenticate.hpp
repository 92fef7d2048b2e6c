#pragma once

// Authentication is two pure steps with a look-up between them: read what the request claims, then check that claim
// against the key it names.

#include <variant>

#include "actors/gateway/auth/aws_chunked.hpp"
#include "actors/gateway/auth/identity.hpp"
#include "actors/gateway/auth/sigv2.hpp"
#include "actors/gateway/auth/sigv4.hpp"
#include "actors/gateway/protocol/names.hpp"

namespace strew::s3 {

/// A key with its secret in the clear. For one thread.
class access_key {
public:
  access_key(identity holder, std::string secret) : holder_(std::move(holder)), secret_(std::move(secret)) {}

  const identity& holder() const { return holder_; }
  const std::string& secret() const { return secret_; }
  /// Remembers the latest, since a client keeps to one scope all day.
  const std::string& signing_key(const std::string& scope);

private:
  identity holder_;
  std::string secret_;
  std::string scope_;
  std::string signing_key_;
};

/// The first is an anonymous request's.
using claim = std::variant<std::monostate, v2_claim, v4_claim>;

result<claim> read_claim(const http_request& request, wall_time now);
/// Null if the request is anonymous.
const std::string* claimed_key(const claim& made);

constexpr std::string_view token_header = "x-amz-security-token";
/// That of temporary credentials, from a header or a URL. Empty if there is none.
std::string_view claimed_token(const http_request& request);
/// What the signature says of the body, as x-amz-content-sha256 would spell it.
std::string_view claimed_payload(const claim& made, const http_request& request);

/// What the body must be held to.
struct payload_terms {
  std::string sha256{};  ///< Raw. Empty if the body is not hashed as a whole.
  bool aws_chunked = false;
  std::optional<chunk_signing> signing{};
};

/// Checks the signature; `key` is null just for an anonymous claim. A presigned URL carries x-amz- headers as query
/// parameters: these become headers here.
result<payload_terms> verify_claim(const claim& made, access_key* key, http_request& request, const resource& target,
                                   std::span<const std::string> domains);

/// Whether a query parameter belongs to a signature, or stands for a header, and so not to the operation.
bool is_signing_parameter(std::string_view name);

error wrong_signature(const std::string& access_key, const std::string& signature);

}  // namespace strew::s3
