#pragma once

// Where CAF's actors run. Waking a thread costs more than most steps of a small request do, and bytes that cross to
// another core leave their cache. So an actor that is idle runs on the thread that sent it a frame, once the sender's
// own step is over. What a thread cannot finish in a moment goes to CAF's workers, so that all cores are used.
//
// An embedding program brings its own scheduler, and then none of this has any effect.

#include <deque>
#include <functional>
#include <optional>

#include "actors/framework/frame.hpp"

namespace caf {
class actor_system;
class actor_system_config;
class resumable;
}  // namespace caf

namespace strew {

/// Makes this the scheduler of the system that `config` starts.
void use_lent_threads(caf::actor_system_config& config);

/// While it lives, its thread runs actors that it wakes. It is used on that thread only.
class lent_thread {
public:
  /// Whether the thread runs the actor that this frame wakes.
  using choice = bool (*)(const frame&);
  /// The actors that users' requests go through. Background work stays with the workers.
  static bool for_users(const frame& message);

  /// `on_woken` must see to it that `run` is called soon. Without it, the owner calls `run` after each of its steps.
  explicit lent_thread(choice takes, std::function<void()> on_woken = {});
  lent_thread(const lent_thread&) = delete;
  ~lent_thread();

  /// Runs the actors that have been woken, and those that they wake.
  void run();

  /// Marks the sending of a frame.
  class delivery {
  public:
    explicit delivery(const frame& message);
    delivery(const delivery&) = delete;
    ~delivery();
  };

  /// For the scheduler: takes the actor if this thread is lent, and is delivering a frame to it.
  static bool keep(caf::actor_system& system, caf::resumable* actor);

private:
  void line_up(caf::resumable* actor, bool catalog);
  void hand_over();

  choice takes_;
  std::function<void()> on_woken_;
  lent_thread* outer_;
  caf::actor_system* system_ = nullptr;
  std::deque<caf::resumable*> woken_;  ///< Each actor at most once, and catalogs behind the others.
  size_t catalogs_ = 0;
  std::optional<role> delivering_to_;
  bool running_ = false;
};

}  // namespace strew
