#pragma once

#include "actors/framework/service.hpp"
#include "messages/client.hpp"
#include "storage/bucket/journal.hpp"

namespace strew {

/// The client bounds its own time. This only keeps a lost answer from holding a connection for ever.
constexpr duration client_patience = 2min;

/// Which of the node's clients takes a request: the one that made its handle, or else the asker's usual one.
template <class Request>
uint64_t client_for(const service& self, const Request& request) {
  if constexpr (std::is_same_v<Request, apply_change>) {
    if (request.source != 0) return request.source;
    // Bodies can share a segment only if they meet.
    if (request.handle == 0 && request.bytes.size() > max_inline_bytes) return raw(request.bucket.id);
  }
  if constexpr (requires { request.handle; }) {
    if (request.handle != 0) return request.handle;
  }
  return self.self().instance;
}

template <class Request>
task<reply_to<Request>> ask_client(service& self, Request request) {
  const auto client = self.node().client(client_for(self, request));
  return self.ask(client, std::move(request), client_patience);
}

/// A read or a write that is open at the client. Dropping it closes that.
class client_handle {
public:
  client_handle() = default;
  client_handle(service& owner, uint64_t id) : owner_(&owner), id_(id) {}
  client_handle(client_handle&& other) noexcept : owner_(other.owner_), id_(other.release()) {}
  client_handle& operator=(client_handle&& other) noexcept {
    std::swap(owner_, other.owner_);
    std::swap(id_, other.id_);
    return *this;
  }
  ~client_handle() {
    if (id_ != 0) owner_->tell(owner_->node().client(id_), close_handle{id_});
  }

  /// Zero if there is none.
  uint64_t id() const { return id_; }
  /// For when the client has ended it.
  uint64_t release() { return std::exchange(id_, 0); }

private:
  service* owner_ = nullptr;
  uint64_t id_ = 0;
};

}  // namespace strew
