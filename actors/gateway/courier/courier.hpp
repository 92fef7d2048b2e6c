#pragma once

#include "actors/gateway/gateway.hpp"
#include "actors/gateway/s3/key_shares.hpp"

namespace strew::s3 {

/// Starts the actor that works on this gateway's share of the mirrors and webhooks, on a thread of its own. For memory
/// it counts as one more key. Dropping the result stops it, which must come before the arguments end.
std::shared_ptr<void> start_courier(node_context& node, const gateway_settings& settings, key_shares& shares);

}  // namespace strew::s3
