#include "actors/framework/node_context.hpp"

#include "actors/framework/board.hpp"

namespace strew {

node_context::node_context(std::string name, platform& world, logger& log, const memory_plan& memory, unsigned clients)
    : name_(std::move(name)),
      id_(node_id_of(name_)),
      world_(world),
      log_(log),
      memory_(memory),
      clients_(std::clamp(clients, 1U, most_clients)),
      routes_(id_),
      board_(std::make_unique<strew::board>()) {}

node_context::~node_context() = default;

wall_time node_context::time() const {
  return has_time_ ? stamping_origin_ + world_.since_boot().uptime : world_.wall();
}

wall_time node_context::expiring_time() const {
  return has_time_ ? expiring_origin_ + world_.since_boot().uptime : 0;
}

void node_context::set_times(wall_time stamping, wall_time expiring, int64_t uptime) {
  stamping_origin_ = stamping - uptime;
  expiring_origin_ = expiring - uptime;
  has_time_ = true;
}

uint64_t node_context::stamp() {
  // Stamps never fall, and spread to every node: one taken from a wrong clock would stay for good.
  if (has_time_) observe(static_cast<uint64_t>(std::max<wall_time>(time(), 0)));
  return ++stamp_;
}

void node_context::observe(uint64_t stamp) {
  uint64_t seen = stamp_.load();
  while (seen < stamp && !stamp_.compare_exchange_weak(seen, stamp)) {
  }
}

}  // namespace strew
