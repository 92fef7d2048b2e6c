#pragma once

// What a request's host and path name.

#include <span>
#include <string>
#include <string_view>

#include "messages/error.hpp"
#include "storage/bucket/keys.hpp"

namespace strew::s3 {

struct resource {
  std::string bucket{};  ///< Empty for the service itself.
  std::string key{};
  std::string version{};
  bool in_host = false;  ///< The host named the bucket.
};

/// The bucket that a Host header names under one of the domains or under `localhost`. Empty if it names none.
std::string bucket_in_host(std::string_view host, std::span<const std::string> domains);
resource locate(std::string_view host, std::string_view path, std::span<const std::string> domains);
/// Reads x-amz-copy-source, in which `+` is a space.
result<resource> parse_copy_source(std::string_view text);

result<> check_new_bucket_name(std::string_view name);
result<> check_key(std::string_view key);

}  // namespace strew::s3
