#pragma once

#include <memory>

namespace caf {
class actor_system;
}

namespace strew {

/// A CAF actor system set up for a process that runs only Strew. It reads no file and no flags.
std::shared_ptr<caf::actor_system> make_actor_system(bool with_network);

}  // namespace strew
