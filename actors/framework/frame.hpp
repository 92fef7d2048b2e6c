#pragma once

#include <functional>
#include <memory>

#include "messages/frame.hpp"

namespace strew {

/// One message on its way. The body stays a plain struct until the frame leaves the node.
struct frame {
  address from{};
  address to{};
  frame_kind kind = frame_kind::notice;
  uint64_t call = 0;
  const message_type* type = nullptr;
  std::shared_ptr<void> body{};  ///< The receiver may move from it.
  error failure{};

  template <class Message>
  void set_body(Message message) {
    type = &Message::descriptor;
    body = std::make_shared<Message>(std::move(message));
  }

  template <class Message>
  Message take_body() {
    INVARIANT(type == &Message::descriptor);
    return std::move(*static_cast<Message*>(body.get()));
  }

  /// The answer to this request, still without a body.
  frame answer() const { return {.from = to, .to = from, .kind = frame_kind::reply, .call = call}; }
  frame refusal(error why) const {
    return {.from = to, .to = from, .kind = frame_kind::failure, .call = call, .failure = std::move(why)};
  }
};

wire_frame to_wire(const frame& message, uint64_t stamp);
result<frame> from_wire(const wire_frame& wire);

/// Where frames for one address go. Any thread may call it, and it does not block.
class port {
public:
  virtual ~port() = default;
  virtual void deliver(frame message) = 0;
};

}  // namespace strew
