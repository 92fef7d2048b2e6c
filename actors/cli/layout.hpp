#pragma once

// The options that say which node a process is and where its drives are.

#include "actors/cli/command.hpp"
#include "actors/startup/plan.hpp"

namespace strew {

/// --data, --drives, --drive, --policy, --config and --node.
std::vector<command::option> layout_options();
result<node_plan> plan_from(const invocation& typed);

}  // namespace strew
