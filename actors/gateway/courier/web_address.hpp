#pragma once

#include <string>
#include <string_view>

#include "messages/error.hpp"

namespace strew::s3 {

struct web_address {
  std::string scheme{};
  std::string host{};  ///< As in a Host header.
  std::string path{};
  bool has_query = false;

  std::string origin() const { return scheme + "://" + host; }
  /// Without the query, which may be a secret.
  std::string shown() const { return origin() + path + (has_query ? "?..." : ""); }
};

/// Takes an HTTP or HTTPS URL of at most 2,048 bytes, without a user or a fragment. Its errors do not quote it.
result<web_address> parse_web_address(const std::string& url);

}  // namespace strew::s3
