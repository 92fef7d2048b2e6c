#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "messages/map.hpp"
#include "storage/time.hpp"

namespace strew::s3 {

/// The canonical ID of the root key, whatever its access key is. Buckets and objects store it, so it never changes.
constexpr std::string_view root_user = "0000000000000000000000000000000000000000000000000000000000000001";
constexpr std::string_view root_name = "root";

struct policy_statement;

/// Who makes a request.
struct identity {
  std::string user{};  ///< The canonical ID. Empty for an anonymous caller.
  std::string name{};
  bool admin = false;
  std::shared_ptr<const std::vector<key_grant>> scope{};                  ///< If set, all that it may do.
  wall_time expires = 0;                                                  ///< Of its key. Zero is never.
  bool temporary = false;                                                 ///< It has credentials from STS,
  std::shared_ptr<const std::vector<policy_statement>> session_policy{};  ///< which this narrows, if it is set.

  bool anonymous() const { return user.empty(); }
  /// As history records it.
  std::string author() const { return anonymous() ? "anonymous" : name; }
  bool is(std::string_view other) const { return !anonymous() && user == other; }
};

}  // namespace strew::s3
