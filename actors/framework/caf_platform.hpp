#pragma once

#include <condition_variable>
#include <mutex>

#include "actors/framework/platform.hpp"

namespace caf {
class actor_system;
}

namespace strew {

/// Runs services as actors of a CAF actor system, on its clock, with the machine's time of day, randomness and threads.
class caf_platform : public platform {
public:
  explicit caf_platform(caf::actor_system& system) : system_(system) {}

  instant now() override;
  wall_time wall() override;
  boot_time since_boot() override;
  uint64_t seed() override;
  std::unique_ptr<lane> make_lane(std::string_view name, unsigned threads) override;
  std::shared_ptr<port> launch(std::unique_ptr<service> actor) override;

  /// Services launched and not yet destroyed.
  size_t running() const;
  /// Blocks until there are none. Close the router first.
  void await_stopped();

private:
  class actor_state;

  caf::actor_system& system_;
  mutable std::mutex mutex_;
  std::condition_variable stopped_;
  size_t running_ = 0;
};

}  // namespace strew
