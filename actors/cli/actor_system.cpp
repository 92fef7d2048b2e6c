#include "actors/cli/actor_system.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/io/middleman.hpp>
#include <optional>
#include <thread>

#include "actors/framework/scheduler.hpp"

namespace strew {
namespace {

struct system_with_config {
  caf::actor_system_config config;
  std::optional<caf::actor_system> system;
};

}  // namespace

std::shared_ptr<caf::actor_system> make_actor_system(bool with_network) {
  const auto whole = std::make_shared<system_with_config>();
  use_lent_threads(whole->config);
  whole->config.set("scheduler.max-threads", int64_t{std::max(std::thread::hardware_concurrency(), 1U)});
  if (with_network) whole->config.load<caf::io::middleman>();
  return {whole, &whole->system.emplace(whole->config)};
}

}  // namespace strew
