#include "actors/cli/actor_system.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/io/middleman.hpp>
#include <optional>
#include <thread>

namespace strew {
namespace {

/// Messages that an actor takes before it lets others run.
constexpr int64_t messages_per_turn = 64;

struct system_with_config {
  caf::actor_system_config config;
  std::optional<caf::actor_system> system;
};

}  // namespace

std::shared_ptr<caf::actor_system> make_actor_system(bool with_network) {
  const auto whole = std::make_shared<system_with_config>();
  // Work sharing lets idle workers sleep, where work stealing has them poll.
  whole->config.set("scheduler.policy", caf::atom("sharing"));
  // No actor blocks, and the gateway and the drives have threads of their own. A message to an actor on the same worker
  // wakes no thread, and waking threads is the largest cost of a small request.
  whole->config.set("scheduler.max-threads", int64_t{std::max(std::thread::hardware_concurrency() / 2, 1U)});
  whole->config.set("scheduler.max-throughput", messages_per_turn);
  if (with_network) whole->config.load<caf::io::middleman>();
  return {whole, &whole->system.emplace(whole->config)};
}

}  // namespace strew
