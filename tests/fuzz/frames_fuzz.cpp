// What another node sends, from the preamble to a message's body. The first byte says how the network cuts it up.

#include "actors/framework/frame.hpp"
#include "actors/network/packets.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

namespace {

struct received_frames {
  std::vector<wire_frame> frames;
  bool refused = false;

  bool operator==(const received_frames&) const = default;
};

/// As on a real link, the peer is trusted from its first frame on.
received_frames receive_in_steps(std::string_view bytes, size_t step) {
  packet_reader reader;
  received_frames got;
  for (size_t at = 0; at < bytes.size() && !got.refused; at += step) {
    for (auto arrived = bytes.substr(at, step); !arrived.empty() && !got.refused;) {
      const auto next = reader.next(arrived);
      got.refused = !next;
      if (!next || !*next) continue;
      got.frames.push_back(**next);
      reader.trust();
    }
  }
  return got;
}

std::string send_again(const wire_frame& wire) {
  packet_writer writer;
  writer.add(urgency::urgent, to_packet({}));
  writer.add(urgency::bulk, to_packet(wire));
  std::string bytes(packet_writer::preamble().view());
  for (auto runs = writer.take(); !runs.empty(); runs = writer.take()) {
    for (const auto& run : runs) bytes += run.view();
  }
  return bytes;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  if (size == 0) return 0;
  const auto bytes = test::as_text(data, size).substr(1);
  const auto whole = receive_in_steps(bytes, size);
  INVARIANT(receive_in_steps(bytes, size_t{1} + data[0]) == whole);
  for (const auto& wire : whole.frames) {
    const auto message = from_wire(wire);
    if (!message) continue;
    const auto sent = to_wire(*message, wire.stamp);
    const auto again = receive_in_steps(send_again(sent), max_chunk_bytes);
    INVARIANT(again.frames.size() == 2 && again.frames.back().body == sent.body && from_wire(again.frames.back()));
  }
  return 0;
}
