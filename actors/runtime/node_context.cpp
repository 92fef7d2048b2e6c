#include "actors/runtime/node_context.hpp"

#include "actors/runtime/board.hpp"

namespace strew {

node_context::node_context(std::string name, platform& world, logger& log)
    : name_(std::move(name)),
      id_(node_id_of(name_)),
      world_(world),
      log_(log),
      routes_(id_),
      board_(std::make_unique<strew::board>()) {}

node_context::~node_context() = default;

uint64_t node_context::stamp() {
  observe(static_cast<uint64_t>(std::max<wall_time>(world_.wall(), 0)));
  return ++stamp_;
}

void node_context::observe(uint64_t stamp) {
  uint64_t seen = stamp_.load();
  while (seen < stamp && !stamp_.compare_exchange_weak(seen, stamp)) {
  }
}

}  // namespace strew
