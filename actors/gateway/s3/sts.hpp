#pragma once

// The part of Amazon's STS that gives out temporary credentials, on the S3 port.

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

bool is_sts_request(const request& asked);
task<response> serve_sts(request& asked);
response sts_error(const request& asked, const error& failure);

}  // namespace strew::s3
