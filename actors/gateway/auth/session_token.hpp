#pragma once

// Temporary credentials. Nothing is stored for them: their token says all, and it and their secret are derived from
// the secret of the key that asked for them. So they work on every node at once, and die with that secret.

#include "actors/gateway/auth/authenticate.hpp"

namespace strew::s3 {

struct session_terms {
  std::string access_key{};
  std::string parent{};  ///< The access key that asked for it.
  wall_time expires = 0;
  std::string policy{};  ///< Empty if it may do all that its parent may.
};

std::string make_token(const session_terms& terms, const access_key& parent);
/// What a token says, which counts only once `make_token` has made the same again.
result<session_terms> read_token(std::string_view token);
std::string session_secret(const session_terms& terms, const access_key& parent);
error invalid_token();

}  // namespace strew::s3
