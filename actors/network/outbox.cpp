#include "actors/network/outbox.hpp"

#include "messages/unit.hpp"

namespace strew {
namespace {

/// Small slices are tree nodes and small objects, which someone is waiting for.
constexpr size_t max_urgent_slice_bytes = size_t{32} << 10U;
constexpr size_t max_urgent_frame_bytes = size_t{1} << 20U;

urgency urgency_of(const frame& message, size_t size) {
  const bool slice = message.type == &put_slice::descriptor || message.type == &get_slice::reply::descriptor;
  return size > (slice ? max_urgent_slice_bytes : max_urgent_frame_bytes) ? urgency::bulk : urgency::urgent;
}

}  // namespace

result<> outbox::add(const frame& message, uint64_t stamp) {
  auto encoded = to_packet(to_wire(message, stamp));
  if (encoded.body.size() > max_encoded_bytes) return fail(errc::invalid, "the message is too large to send");
  const auto stream = urgency_of(message, encoded.size());
  const bool request = message.kind == frame_kind::request;
  const std::lock_guard lock(mutex_);
  if (closed_) return fail(errc::unavailable, "the connection has just closed");
  if (writer_.waiting_bytes(stream) >= (stream == urgency::bulk ? max_bulk_bytes : max_urgent_bytes) ||
      (request && open_.size() >= max_open_requests)) {
    return fail(errc::overloaded, "too much is already waiting for it");
  }
  if (request) open_[{message.call, message.from}] = {message.to};
  writer_.add(stream, std::move(encoded));
  return done{};
}

std::vector<buffer> outbox::take() {
  const std::lock_guard lock(mutex_);
  return writer_.take();
}

void outbox::settle(const wire_frame& answer) {
  const std::lock_guard lock(mutex_);
  open_.erase({answer.call, answer.to});
}

void outbox::forget_old_requests() {
  const std::lock_guard lock(mutex_);
  std::erase_if(open_, [](const auto& entry) { return entry.second.old; });
  for (auto& [key, request] : open_) request.old = true;
}

std::vector<frame> outbox::close() {
  const std::lock_guard lock(mutex_);
  closed_ = true;
  writer_ = {};
  std::vector<frame> unanswered;
  for (const auto& [key, request] : std::exchange(open_, {})) {
    unanswered.push_back({.from = key.second, .to = request.to, .kind = frame_kind::request, .call = key.first});
  }
  return unanswered;
}

}  // namespace strew
