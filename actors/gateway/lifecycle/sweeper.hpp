#pragma once

#include "actors/framework/service.hpp"

namespace strew::s3 {

/// Applies the lifecycle rules of this gateway's share of the buckets: soon after they change, and then every
/// hour. It never ends. Two nodes that both think a bucket theirs do no harm, since each change has a condition.
task<> sweep_buckets(service& self);

}  // namespace strew::s3
