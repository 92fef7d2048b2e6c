#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// Whether its path starts with `/-/`, which no bucket's can. Under a bucket's own host name that is just a key.
bool is_admin_request(const request& asked);

task<response> serve_admin(request& asked);
response admin_error(const error& failure);

}  // namespace strew::s3
