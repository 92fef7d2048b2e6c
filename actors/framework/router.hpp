#pragma once

#include <map>
#include <shared_mutex>

#include "actors/framework/frame.hpp"

namespace strew {

/// Carries a node's frames to its own actors, or out towards other nodes. Any thread may use it.
/// Frames can be lost, repeated or reordered on the way; a request with no receiver fails with `unavailable`.
class router {
public:
  using factory = std::function<std::shared_ptr<port>(const address&)>;

  explicit router(node_id self) : self_(self) {}

  void send(frame message);

  void attach(const address& local, std::shared_ptr<port> receiver);
  /// Starts an actor and attaches it in one step, so that no answer to its first requests finds it missing.
  /// Does nothing once the router is closed.
  void attach(const address& local, const std::function<std::shared_ptr<port>()>& start);
  void detach(const address& local);
  /// Starts actors of this role when a request comes for one that is not running.
  void start_on_demand(role which, factory start);
  /// Where frames for other nodes go.
  void set_way_out(std::shared_ptr<port> network);
  /// Drops every port, and starts no more.
  void close();

private:
  std::shared_ptr<port> find(const frame& message);

  node_id self_;
  std::shared_mutex mutex_;
  std::map<address, std::shared_ptr<port>> ports_;
  std::map<role, factory> factories_;
  std::shared_ptr<port> way_out_;
  bool closed_ = false;
};

}  // namespace strew
