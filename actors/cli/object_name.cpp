#include "actors/cli/object_name.hpp"

#include <fmt/core.h>

#include "actors/gateway/http/text.hpp"

namespace strew {

error object_name::cannot(std::string_view action, const error& why) const {
  return fail(why.code, fmt::format("cannot {} {}: {}", action, text(), why.message));
}

result<object_name> parse_prefix(std::string_view text) {
  constexpr std::string_view scheme = "s3://";
  const auto [bucket, key] = cut(text.starts_with(scheme) ? text.substr(scheme.size()) : text, '/');
  // "/-/" leads to the admin API.
  if (bucket.empty() || bucket == "-") {
    return fail(errc::invalid, fmt::format("\"{}\" names no bucket; write BUCKET/KEY", text));
  }
  return object_name{std::string(bucket), std::string(key)};
}

result<object_name> parse_object_name(std::string_view text) {
  TRY(auto name, parse_prefix(text));
  if (name.key.empty()) return fail(errc::invalid, fmt::format("\"{}\" names no key; write BUCKET/KEY", text));
  return name;
}

}  // namespace strew
