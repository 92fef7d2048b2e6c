#include "actors/gateway/auth/session_token.hpp"

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

constexpr std::string_view token_format = "1";

std::string spelt(const session_terms& terms) {
  return fmt::format("{}\n{}\n{}\n{}\n{}", token_format, terms.access_key, terms.parent, terms.expires, terms.policy);
}

/// A key that is removed and brought in again has the same secret, but is another user.
std::string derived(const session_terms& terms, const access_key& parent, std::string_view purpose) {
  return derive_key(hash_of(hash_kind::sha256, parent.secret()), purpose, parent.holder().user + spelt(terms));
}

}  // namespace

std::string make_token(const session_terms& terms, const access_key& parent) {
  return to_base64(spelt(terms) + derived(terms, parent, "session token"));
}

result<session_terms> read_token(std::string_view token) {
  const auto bytes = from_base64(token).value_or("");
  if (bytes.size() <= encryption_key_bytes) return invalid_token();
  auto rest = std::string_view(bytes).substr(0, bytes.size() - encryption_key_bytes);
  const auto next_line = [&rest] {
    const auto [line, after] = cut(rest, '\n');
    rest = after;
    return std::string(line);
  };
  if (next_line() != token_format) return invalid_token();
  session_terms terms;
  terms.access_key = next_line();
  terms.parent = next_line();
  terms.expires = static_cast<wall_time>(parse_number(next_line()).value_or(0));
  terms.policy = rest;
  return terms;
}

std::string session_secret(const session_terms& terms, const access_key& parent) {
  constexpr size_t secret_bytes = 20;
  return to_hex(derived(terms, parent, "session secret").substr(0, secret_bytes));
}

error invalid_token() {
  return refuse("InvalidToken", "The session token is not one that this store gave out for this access key.");
}

}  // namespace strew::s3
