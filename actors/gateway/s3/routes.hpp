#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// What a request's path names.
enum class scope : uint8_t { service, bucket, object };

/// What the dispatch does before it calls the handler.
enum class check : uint8_t {
  has_key,     ///< The caller is not anonymous. No bucket need exist.
  permission,  ///< The caller has the route's permission on the bucket, or on the key in it.
  by_handler,  ///< Only the bucket is found: the permission depends on the object, the body, or an upload.
};

struct route {
  std::string_view name;
  std::string_view method;
  scope on;
  /// A query parameter or x-amz- header, or both, without which the route is not taken. Lists have spaces between
  /// their words.
  std::string_view selectors;
  check checked;
  permission needs;
  task<response> (*handler)(request& asked);
  /// For a write: which it honours of the parameters and conditions that must never be ignored.
  std::string_view honours{};
  bool slow = false;  ///< It may take so long that its client must be kept waiting with blanks.
};

/// The one route for a request. NotImplemented if the request names another operation, or asks for a protection or a
/// condition that the route does not provide. All else that is unknown is ignored, as Amazon does.
result<const route*> find_route(std::span<const route> table, const http_request& head, scope on);
result<> check_headers(const route& taken, const fields& headers);

}  // namespace strew::s3
