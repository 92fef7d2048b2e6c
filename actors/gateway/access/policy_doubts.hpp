#pragma once

#include "actors/gateway/access/bucket_policy.hpp"
#include "storage/registry.hpp"

namespace strew::s3 {

/// Why a policy that can be read would not do what it says; empty if it would. Such a policy is refused when it is
/// set. One that is stored already keeps the meaning that it had. `bucket` is empty for a session's policy.
std::string doubt_about(const bucket_policy& rules, std::string_view bucket, const registry& names);

}  // namespace strew::s3
