#pragma once

#include <atomic>
#include <string>

#include "actors/runtime/platform.hpp"
#include "actors/runtime/router.hpp"

namespace strew {

class board;

/// What the actors of one node share. It outlives them, and any thread may use it.
class node_context {
public:
  node_context(std::string name, platform& world, logger& log);
  ~node_context();

  const std::string& name() const { return name_; }
  node_id id() const { return id_; }
  address local(role which, uint64_t instance = 0) const { return {id_, which, instance}; }

  platform& world() const { return world_; }
  logger& log() const { return log_; }
  router& routes() { return routes_; }
  /// The node's latest knowledge of the cluster.
  strew::board& board() const { return *board_; }

  /// A logical clock: above every stamp this node has made or seen, and near the time of day in microseconds.
  uint64_t stamp();
  void observe(uint64_t stamp);

private:
  std::string name_;
  node_id id_;
  platform& world_;
  logger& log_;
  router routes_;
  std::unique_ptr<strew::board> board_;
  std::atomic<uint64_t> stamp_{0};
};

}  // namespace strew
