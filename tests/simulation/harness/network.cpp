#include "tests/simulation/harness/network.hpp"

#include "codec/checksum.hpp"

namespace strew::test {

class sim_network::way_out final : public port {
public:
  way_out(sim_network& network, node_context& node) : network_(network), node_(node) {}
  void deliver(frame message) override { network_.send(node_, message); }

private:
  sim_network& network_;
  node_context& node_;
};

void sim_network::plug(node_context& node) {
  nodes_[node.id()] = &node;
  node.routes().set_way_out(std::make_shared<way_out>(*this, node));
}

void sim_network::unplug(node_id node) {
  nodes_.erase(node);
  std::erase_if(awaited_, [&](const auto& call) {
    if (call.second.to.node != node) return false;
    carry(encode(to_wire(call.second.refusal(fail(errc::unavailable, "the node went down")), 0)), {});
    return true;
  });
}

bool sim_network::by_chance(unsigned per_mille, uint64_t& count) {
  const bool happens = per_mille > 0 && world_.random().below(1000) < per_mille;
  count += happens ? 1 : 0;
  return happens;
}

void sim_network::send(node_context& from, const frame& message) {
  const auto to = message.to.node;
  if (from.id() == caller_ || to == caller_) {
    if (to == caller_) awaited_.erase(message.call);
    if (message.kind == frame_kind::request) {
      awaited_[message.call] = {.from = message.from, .to = message.to, .call = message.call};
    }
    if (nodes_.contains(to)) return carry(encode(to_wire(message, 0)), {});
    return unplug(to);
  }
  ++seen.sent;
  if (cuts_.contains({from.id(), to})) {
    ++seen.cut_off;
    return;
  }
  if ((drop_if && drop_if(message)) || by_chance(conditions.lost_per_mille, seen.lost)) return;
  const auto bytes = encode(to_wire(message, from.stamp()));
  seen.bytes += bytes.size();
  for (int copies = by_chance(conditions.repeated_per_mille, seen.repeated) ? 2 : 1; copies > 0; --copies) {
    auto delay = world_.between(conditions.least_delay, conditions.most_delay) + distances[from.id()] + distances[to];
    if (by_chance(conditions.straggling_per_mille, seen.straggled)) delay += world_.between({}, conditions.straggle);
    carry(bytes, delay);
  }
}

void sim_network::carry(const buffer& bytes, duration delay) {
  fingerprint_ = mix(fingerprint_ + crc32c(bytes.view()) + static_cast<uint64_t>(world_.elapsed().count()));
  world_.after(delay, [this, bytes] { arrive(bytes); });
}

void sim_network::arrive(const buffer& bytes) {
  const auto wire = *decode<wire_frame>(bytes);
  const auto node = nodes_.find(wire.to.node);
  if (node == nodes_.end()) return;
  node->second->observe(wire.stamp);
  node->second->routes().send(*from_wire(wire));
}

}  // namespace strew::test
