#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// Sets the request's caller and the terms of its body, if its signature is right. Without one it stays anonymous.
task<> authenticate(request& asked);

}  // namespace strew::s3
