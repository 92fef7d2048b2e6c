#pragma once

#include <atomic>
#include <shared_mutex>

#include "actors/framework/node_context.hpp"
#include "actors/network/outbox.hpp"

namespace strew {

/// Encodes each outgoing frame on its sender's thread, and leaves it in its peer's outbox. Any thread may use it.
class way_out final : public port {
public:
  /// `wake` is called when outboxes have something new, and then not again until `awake` has been.
  way_out(node_context& node, std::function<void()> wake) : node_(node), wake_(std::move(wake)) {}

  void deliver(frame message) override;

  /// A null outbox means that the peer is not connected.
  void route(const std::string& peer, std::shared_ptr<outbox> through);
  void forget(const std::string& peer);
  /// Call this before emptying the outboxes.
  void awake() { woken_ = false; }
  /// Promises that the outboxes will be emptied anyway, so that nobody need call `wake`.
  void stay_awake() { woken_ = true; }

private:
  struct known_route {
    std::string name;
    std::shared_ptr<outbox> through;
  };

  result<> post(const frame& message);

  node_context& node_;
  std::function<void()> wake_;
  std::atomic<bool> woken_{false};
  std::shared_mutex mutex_;
  std::map<node_id, known_route> routes_;
};

}  // namespace strew
