#pragma once

// CAF's own calls for these set no time limit on connecting, and keep the reason for a failure to themselves.

#include <atomic>
#include <vector>

#include "actors/config/host_port.hpp"
#include "actors/os/files.hpp"

namespace strew {

/// One socket for each address of the host that this machine has. Fails with `locked` if the port is in use.
result<std::vector<descriptor>> listen_on(const host_port& place);

/// Blocks for the name lookup, and then at most about a second for each address; less once `give_up` is set.
result<descriptor> connect_to(const host_port& place, const std::atomic<bool>& give_up);

/// Keeps the kernel from holding much unsent output, behind which urgent frames would wait.
void keep_backlog_short(int socket);

}  // namespace strew
