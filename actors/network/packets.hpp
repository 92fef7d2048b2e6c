#pragma once

// How frames are laid out on a connection. Numbers are little-endian.
//
// Each side sends the preamble, and then chunks: a stream number (1 byte), a length (3 bytes), and that many bytes of
// that stream. A stream is a run of packets: the sizes of a head and a body (4 bytes each), the head, which is an
// encoded WireFrame without its body, and the body. There are two streams, so that a small frame never waits for more
// than a chunk of a large one. An empty chunk only shows that the sender is alive.

#include <array>
#include <deque>
#include <vector>

#include "messages/frame.hpp"

namespace strew {

constexpr std::string_view link_magic = "STREW";
/// The byte after the magic. It rises when nodes of different releases could no longer understand each other.
constexpr uint8_t link_version = 2;
constexpr size_t max_chunk_bytes = size_t{128} << 10U;

enum class urgency : uint8_t { urgent = 0, bulk = 1 };

/// A frame, ready to be written. The body is shared, not copied.
struct packet {
  buffer head;  ///< With the two sizes in front.
  buffer body;

  size_t size() const { return head.size() + body.size(); }
};

packet to_packet(wire_frame wire);

/// Cuts waiting packets into chunks.
class packet_writer {
public:
  void add(urgency stream, packet next);
  size_t waiting_bytes(urgency stream) const { return streams_[static_cast<size_t>(stream)].bytes; }
  /// The runs of bytes that make up one chunk of each stream that has any; the urgent one comes first.
  std::vector<buffer> take();

  static buffer preamble();
  static buffer sign_of_life();

private:
  struct queue {
    std::deque<buffer> runs;
    size_t bytes = 0;
  };

  std::array<queue, 2> streams_;
};

/// Puts frames together again from a connection's bytes, however those are cut.
class packet_reader {
public:
  /// Until this is called, packets must be small: a stranger cannot make the node allocate much.
  void trust() { trusted_ = true; }

  /// Takes bytes from the front of `input` until a frame is whole, or none are left. After an error it is useless.
  result<std::optional<wire_frame>> next(std::string_view& input);

private:
  /// A run of bytes of known size that is still arriving.
  struct filling {
    buffer bytes;
    size_t filled = 0;

    /// Whether it is now whole.
    bool fill_from(std::string_view& input);
    uint32_t number_at(size_t offset) const;
  };
  struct partial_packet {
    filling sizes{buffer::allocate(8)};
    filling head{};
    filling body{};
  };

  result<> read_preamble(std::string_view& input);
  result<> read_chunk_header(std::string_view& input);
  result<std::optional<wire_frame>> read_packet(partial_packet& into, std::string_view& input) const;

  size_t preamble_seen_ = 0;
  filling chunk_header_{buffer::allocate(4)};
  size_t chunk_left_ = 0;
  size_t chunk_stream_ = 0;
  std::array<partial_packet, 2> streams_{};
  bool trusted_ = false;
};

}  // namespace strew
