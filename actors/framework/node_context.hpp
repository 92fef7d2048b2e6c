#pragma once

#include <atomic>
#include <string>

#include "actors/framework/platform.hpp"
#include "actors/framework/router.hpp"
#include "actors/roles.hpp"
#include "storage/memory_plan.hpp"

namespace strew {

class board;

/// What the actors of one node share. It outlives them, and any thread may use it.
class node_context {
public:
  static constexpr unsigned most_clients = 8;

  node_context(std::string name, platform& world, logger& log, const memory_plan& memory = memory_plan(),
               unsigned clients = 1);
  ~node_context();

  const std::string& name() const { return name_; }
  node_id id() const { return id_; }
  template <role Role>
  address_of<Role> local(uint64_t instance = 0) const {
    return {id_, instance};
  }

  /// How many client actors the node has. The first also answers for the others.
  unsigned clients() const { return clients_; }
  /// The one whose number that is, or whose handle: a handle is its client's number, plus a multiple of their count.
  address_of<role::client> client(uint64_t number) const { return local<role::client>(number % clients_); }

  platform& world() const { return world_; }
  logger& log() const { return log_; }
  const memory_plan& memory() const { return memory_; }
  router& routes() { return routes_; }
  /// The node's latest knowledge of the cluster.
  strew::board& board() const { return *board_; }

  /// The store's time, for stamping. Until the node has read the cluster map, the machine's.
  wall_time time() const;
  /// The store's time, for whatever ends by a date. It may be late, but not early. Zero until the map has been read.
  wall_time expiring_time() const;
  /// For the keeper: both times as they are at that uptime.
  void set_times(wall_time stamping, wall_time expiring, int64_t uptime);

  /// A logical clock: above every stamp this node has made or seen, and near the store's time in microseconds.
  uint64_t stamp();
  void observe(uint64_t stamp);

private:
  std::string name_;
  node_id id_;
  platform& world_;
  logger& log_;
  memory_plan memory_;
  unsigned clients_;
  router routes_;
  std::unique_ptr<strew::board> board_;
  std::atomic<uint64_t> stamp_{0};
  // Each time less the uptime.
  std::atomic<wall_time> stamping_origin_{0};
  std::atomic<wall_time> expiring_origin_{0};
  std::atomic<bool> has_time_{false};
};

}  // namespace strew
