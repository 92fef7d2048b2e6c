#include "actors/framework/frame.hpp"

namespace strew {

wire_frame to_wire(const frame& message, uint64_t stamp) {
  wire_frame wire{.from = message.from, .to = message.to, .kind = message.kind, .call = message.call, .stamp = stamp};
  if (message.kind == frame_kind::failure) {
    wire.error_code = static_cast<uint16_t>(message.failure.code);
    wire.error_message = message.failure.message;
  } else {
    wire.type = message.type->id;
    wire.body = encode(*message.type, message.body.get(), packing::plain);
  }
  return wire;
}

result<frame> from_wire(const wire_frame& wire) {
  frame message{.from = wire.from, .to = wire.to, .kind = wire.kind, .call = wire.call};
  if (wire.kind == frame_kind::failure) {
    message.failure = fail(static_cast<errc>(wire.error_code), wire.error_message);
    return message;
  }
  message.type = find_message_type(wire.type);
  if (message.type == nullptr) {
    return fail(errc::not_implemented, "message type " + hex_id(wire.type) + " is unknown; upgrade this node");
  }
  message.body = message.type->make();
  TRY_OK(decode(*message.type, message.body.get(), wire.body));
  return message;
}

}  // namespace strew
