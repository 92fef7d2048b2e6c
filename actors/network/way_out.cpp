#include "actors/network/way_out.hpp"

namespace strew {

void way_out::deliver(frame message) {
  const auto posted = post(message);
  if (posted) return;
  if (message.kind == frame_kind::request) {
    node_.routes().send(message.refusal(posted.error()));
  } else if (message.kind == frame_kind::reply && !posted.is(errc::unavailable)) {
    // The asker need not wait for an answer that found no room. `overloaded` would promise that nothing was done.
    message.kind = frame_kind::failure;
    message.failure = fail(errc::unavailable, fmt::format("node {} had no room to send its answer", node_.name()));
    std::ignore = post(message);
  }
}

result<> way_out::post(const frame& message) {
  known_route found;
  {
    const std::shared_lock lock(mutex_);
    if (const auto entry = routes_.find(message.to.node); entry != routes_.end()) found = entry->second;
  }
  const auto added =
      found.through ? found.through->add(message, node_.stamp()) : fail(errc::unavailable, "it is not connected");
  if (!added) {
    const auto name = found.name.empty() ? hex_id(raw(message.to.node)) : found.name;
    return fail(added.error().code, fmt::format("cannot send to node {}: {}", name, added.error().message));
  }
  if (!woken_.exchange(true)) wake_();
  return done{};
}

void way_out::forget(const std::string& peer) {
  const std::unique_lock lock(mutex_);
  routes_.erase(node_id_of(peer));
}

void way_out::route(const std::string& peer, std::shared_ptr<outbox> through) {
  const std::unique_lock lock(mutex_);
  routes_[node_id_of(peer)] = {peer, std::move(through)};
}

}  // namespace strew
