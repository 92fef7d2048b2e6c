#pragma once

#include <string>
#include <string_view>

namespace strew::s3 {

/// The canonical ID of the root key, whatever its access key is. Buckets and objects store it, so it never changes.
constexpr std::string_view root_user = "0000000000000000000000000000000000000000000000000000000000000001";
constexpr std::string_view root_name = "root";

/// Who makes a request.
struct identity {
  std::string user{};  ///< The canonical ID. Empty for an anonymous caller.
  std::string name{};
  bool admin = false;

  bool anonymous() const { return user.empty(); }
  bool is(std::string_view other) const { return !anonymous() && user == other; }
};

}  // namespace strew::s3
