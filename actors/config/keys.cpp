#include "actors/config/keys.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"

namespace strew {
namespace {

constexpr size_t master_key_bytes = 32;

/// The value of the last `NAME=value` or `export NAME=value` line.
std::string assigned_value(std::string_view content, std::string_view name) {
  std::string found;
  for (const auto line : split_list(content, '\n')) {
    const auto [target, value] = cut(line, '=');
    if (target == name || target == fmt::format("export {}", name)) found = unquoted(value);
  }
  return found;
}

result<credentials> usable(credentials key, std::string_view source) {
  if (!fits_in_signature(key.access_key)) {
    return fail(errc::invalid, fmt::format("the access key in {} may hold only visible ASCII characters other than "
                                           "\"/\" and \",\"; choose another",
                                           source));
  }
  return key;
}

}  // namespace

std::string environment(const char* name) {
  const char* value = secure_getenv(name);
  return value == nullptr ? "" : value;
}

result<std::optional<credentials>> key_from_environment() {
  credentials key{environment("STREW_ACCESS_KEY"), environment("STREW_SECRET_KEY")};
  if (key.access_key.empty() && key.secret_key.empty()) return std::nullopt;
  if (key.access_key.empty() || key.secret_key.empty()) {
    return fail(errc::invalid, "only one of STREW_ACCESS_KEY and STREW_SECRET_KEY is set; set both, or neither");
  }
  TRY(key, usable(key, "STREW_ACCESS_KEY"));
  return key;
}

result<credentials> read_key_file(const std::string& path) {
  TRY(const auto content, read_text_file(path));
  const credentials key{assigned_value(content, "STREW_ACCESS_KEY"), assigned_value(content, "STREW_SECRET_KEY")};
  if (key.access_key.empty() || key.secret_key.empty()) {
    return fail(errc::invalid, fmt::format("{} does not set both STREW_ACCESS_KEY and STREW_SECRET_KEY; mend it, or "
                                           "remove it and the next start makes a new root key",
                                           path));
  }
  return usable(key, path);
}

result<credentials> ensure_key_file(const std::string& path) {
  if (auto found = read_key_file(path); !found.is(errc::not_found)) return found;
  const auto key = random_credentials();
  const auto made = create_file(path,
                                fmt::format("# The root key of a Strew store. Source this file in a shell to use it.\n"
                                            "export STREW_ACCESS_KEY={}\n"
                                            "export STREW_SECRET_KEY={}\n"
                                            "export AWS_ACCESS_KEY_ID=$STREW_ACCESS_KEY\n"
                                            "export AWS_SECRET_ACCESS_KEY=$STREW_SECRET_KEY\n",
                                            key.access_key, key.secret_key),
                                0600);
  if (!made && !made.is(errc::exists)) {
    return fail(errc::io, made.error().message + "; allow that, or set STREW_ACCESS_KEY and STREW_SECRET_KEY");
  }
  return read_key_file(path);
}

result<std::string> parse_master_key(std::string_view text, std::string_view source) {
  if (auto key = from_hex(trimmed(text)); key && key->size() == master_key_bytes) return *key;
  return fail(errc::invalid,
              fmt::format("the master key in {} is not 64 hex digits; `openssl rand -hex 32` makes one", source));
}

result<std::optional<std::string>> master_key_from_environment() {
  auto text = environment("STREW_MASTER_KEY");
  const auto path = environment("STREW_MASTER_KEY_FILE");
  if (text.empty() && path.empty()) return std::nullopt;
  if (!text.empty() && !path.empty()) {
    return fail(errc::invalid, "both STREW_MASTER_KEY and STREW_MASTER_KEY_FILE are set; keep one");
  }
  if (!path.empty()) {
    TRY(text, read_text_file(path));
  }
  TRY(auto key, parse_master_key(text, path.empty() ? "STREW_MASTER_KEY" : path));
  return key;
}

}  // namespace strew
