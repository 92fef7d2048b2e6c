#include "actors/framework/router.hpp"

#include <mutex>

namespace strew {

void router::send(frame message) {
  if (const auto receiver = find(message)) {
    receiver->deliver(std::move(message));
  } else if (message.kind == frame_kind::request) {
    send(message.refusal(fail(errc::unavailable, std::string("nothing is running to take ") + message.type->name)));
  }
}

std::shared_ptr<port> router::find(const frame& message) {
  {
    const std::shared_lock lock(mutex_);
    if (message.to.node != self_) return way_out_;
    // An actor that failed to start leaves an empty place.
    if (const auto found = ports_.find(message.to); found != ports_.end() && found->second) return found->second;
  }
  if (message.kind != frame_kind::request) return nullptr;
  const std::unique_lock lock(mutex_);
  const auto start = factories_.find(message.to.role);
  if (start == factories_.end()) return nullptr;
  auto& receiver = ports_[message.to];
  if (!receiver) receiver = start->second(message.to);
  return receiver;
}

void router::attach(const address& local, std::shared_ptr<port> receiver) {
  const std::unique_lock lock(mutex_);
  ports_[local].swap(receiver);
}

void router::attach(const address& local, const std::function<std::shared_ptr<port>()>& start) {
  const std::unique_lock lock(mutex_);
  if (!closed_) ports_.emplace(local, start());
}

void router::detach(const address& local) {
  decltype(ports_)::node_type dropped;  // outlives the lock, as do those below: a port's destructor may send
  const std::unique_lock lock(mutex_);
  dropped = ports_.extract(local);
}

void router::start_on_demand(role which, factory start) {
  const std::unique_lock lock(mutex_);
  factories_[which] = std::move(start);
}

void router::set_way_out(std::shared_ptr<port> network) {
  const std::unique_lock lock(mutex_);
  way_out_.swap(network);
}

void router::close() {
  decltype(ports_) ports;
  std::shared_ptr<port> way_out;
  const std::unique_lock lock(mutex_);
  closed_ = true;
  factories_.clear();
  ports.swap(ports_);
  way_out.swap(way_out_);
}

}  // namespace strew
