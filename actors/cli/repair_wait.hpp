#pragma once

#include "actors/cli/remote.hpp"

namespace strew {

/// Has the store look at everything afresh, and yields the status once repair is settled, or has been blocked for a
/// while. Without `to_the_end`, as soon as all has been looked at.
result<nlohmann::json> await_repair(remote& node, bool to_the_end);

/// Fails with the obstacles, unless that status says that repair is settled.
result<> check_settled(const nlohmann::json& status);

}  // namespace strew
