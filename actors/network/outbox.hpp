#pragma once

#include <map>
#include <mutex>

#include "actors/framework/frame.hpp"
#include "actors/network/packets.hpp"

namespace strew {

/// What waits to be written to one connection, and the requests on it that wait for answers. Any thread may use it.
class outbox {
public:
  /// Past these, nothing more is taken. With the socket's buffers they bound what a stalled peer costs.
  static constexpr size_t max_urgent_bytes = size_t{32} << 20U;
  static constexpr size_t max_bulk_bytes = size_t{512} << 20U;
  static constexpr size_t max_open_requests = 65'536;

  /// Fails with `overloaded`, or with `unavailable` once it is closed.
  result<> add(const frame& message, uint64_t stamp);
  /// The next chunks to write, or nothing.
  std::vector<buffer> take();

  /// Notes that this frame from the peer may answer a request.
  void settle(const wire_frame& answer);
  /// Forgets the requests that were already open at the call before this one. Their senders have long given up.
  void forget_old_requests();
  /// Drops what waits, and yields the requests that will now never be answered, without their bodies.
  std::vector<frame> close();

private:
  struct open_request {
    address to;
    bool old = false;
  };

  std::mutex mutex_;
  packet_writer writer_;
  std::map<std::pair<uint64_t, address>, open_request> open_;  ///< By call and sender.
  bool closed_ = false;
};

}  // namespace strew
