#pragma once

#include "actors/framework/service.hpp"
#include "actors/framework/settings.hpp"

namespace strew {

/// The actor at `node.local<role::monitor>()`. It surveys its node's share of the groups and records, hands what it
/// finds to the node's maintenance agent, and answers for the state of the whole store. One monitor, the steward, also
/// keeps drive states and columns in the map. Shares follow the heartbeats, and nothing is lost when one changes hands.
std::unique_ptr<service> make_monitor(node_context& node, const node_settings& settings);

}  // namespace strew
