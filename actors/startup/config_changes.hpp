#pragma once

// What a running node makes of its config file when it reads that again.

#include "actors/startup/plan.hpp"

namespace strew {

/// `running`, with all that it can take from `read`: the other nodes, further drives of its own, the grace period and
/// the folder of certificates. Fails if `read` turns TLS on or off, since the nodes' addresses go with that.
result<node_plan> with_changes(const node_plan& running, const node_plan& read);

/// The rest: what differs in the node's own table, and takes effect only at a start.
std::vector<std::string> changes_for_restart(const node_plan& running, const node_plan& read);

}  // namespace strew
