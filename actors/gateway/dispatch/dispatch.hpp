#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// Authenticates the request, routes it, checks its permission, and runs its handler.
task<response> dispatch(request& asked);

/// S3's error document, or for the admin API its JSON one.
response error_response(const request& asked, const error& failure);

}  // namespace strew::s3
