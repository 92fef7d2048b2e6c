#pragma once

#include "actors/gateway/s3/routes.hpp"

namespace strew::s3 {

/// Every S3 operation, with its permission and its handler.
std::span<const route> s3_routes();

}  // namespace strew::s3
