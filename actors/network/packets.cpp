#include "actors/network/packets.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <boost/endian/conversion.hpp>

namespace strew {
namespace {

constexpr size_t max_head_bytes = size_t{64} << 10U;
constexpr size_t max_error_message_bytes = size_t{16} << 10U;
constexpr size_t max_untrusted_body_bytes = 4096;
/// The first byte of a TLS alert, and of a TLS handshake.
constexpr std::string_view tls_openings = "\x15\x16";

buffer chunk_header_for(size_t stream, size_t length) {
  auto header = buffer::allocate(4);
  boost::endian::store_little_u32(header.writable(), static_cast<uint32_t>(stream | (length << 8U)));
  return header;
}

}  // namespace

packet to_packet(wire_frame wire) {
  auto body = std::exchange(wire.body, {});
  wire.error_message.resize(std::min(wire.error_message.size(), max_error_message_bytes));
  const auto encoded = encode(wire);
  auto head = buffer::allocate(8 + encoded.size());
  boost::endian::store_little_u32(head.writable(), static_cast<uint32_t>(encoded.size()));
  boost::endian::store_little_u32(head.writable() + 4, static_cast<uint32_t>(body.size()));
  std::copy_n(encoded.data(), encoded.size(), head.writable() + 8);
  return {std::move(head), std::move(body)};
}

void packet_writer::add(urgency stream, packet next) {
  auto& waiting = streams_[static_cast<size_t>(stream)];
  waiting.bytes += next.size();
  waiting.runs.push_back(std::move(next.head));
  if (!next.body.empty()) waiting.runs.push_back(std::move(next.body));
}

std::vector<buffer> packet_writer::take() {
  std::vector<buffer> runs;
  for (size_t stream = 0; stream < streams_.size(); ++stream) {
    auto& waiting = streams_[stream];
    size_t left = std::min(waiting.bytes, max_chunk_bytes);
    if (left > 0) runs.push_back(chunk_header_for(stream, left));
    waiting.bytes -= left;
    while (left > 0) {
      auto& first = waiting.runs.front();
      const size_t taken = runs.emplace_back(first.part(0, left)).size();
      left -= taken;
      first = first.part(taken);
      if (first.empty()) waiting.runs.pop_front();
    }
  }
  return runs;
}

buffer packet_writer::preamble() {
  return buffer::copy_of(std::string(link_magic) + static_cast<char>(link_version));
}

buffer packet_writer::sign_of_life() {
  return chunk_header_for(0, 0);
}

bool packet_reader::filling::fill_from(std::string_view& input) {
  const size_t taken = std::min(input.size(), bytes.size() - filled);
  std::copy_n(input.data(), taken, reinterpret_cast<char*>(bytes.writable()) + filled);
  input.remove_prefix(taken);
  filled += taken;
  return filled == bytes.size();
}

uint32_t packet_reader::filling::number_at(size_t offset) const {
  return boost::endian::load_little_u32(bytes.data() + offset);
}

result<std::optional<wire_frame>> packet_reader::next(std::string_view& input) {
  TRY_OK(read_preamble(input));
  while (!input.empty()) {
    if (chunk_left_ == 0) {
      TRY_OK(read_chunk_header(input));
      continue;
    }
    auto chunk = input.substr(0, chunk_left_);
    const size_t offered = chunk.size();
    TRY(auto whole, read_packet(streams_[chunk_stream_], chunk));
    input.remove_prefix(offered - chunk.size());
    chunk_left_ -= offered - chunk.size();
    if (whole) return whole;
  }
  return std::nullopt;
}

result<> packet_reader::read_preamble(std::string_view& input) {
  for (; preamble_seen_ <= link_magic.size() && !input.empty(); ++preamble_seen_, input.remove_prefix(1)) {
    const auto byte = static_cast<uint8_t>(input[0]);
    if (preamble_seen_ == 0 && tls_openings.find(input[0]) != std::string_view::npos) {
      return fail(errc::denied, "it uses TLS and this node does not; give every node the same config file");
    }
    if (preamble_seen_ < link_magic.size() && input[0] != link_magic[preamble_seen_]) {
      return fail(errc::denied, "it is not a Strew node; S3 clients and commands use a node's s3 address");
    }
    if (preamble_seen_ == link_magic.size() && byte != link_version) {
      return fail(errc::newer_format, fmt::format("it speaks protocol version {} and this node speaks {}; run the same "
                                                  "release of Strew on both",
                                                  byte, link_version));
    }
  }
  return done{};
}

result<> packet_reader::read_chunk_header(std::string_view& input) {
  if (!chunk_header_.fill_from(input)) return done{};
  chunk_header_.filled = 0;
  chunk_stream_ = chunk_header_.number_at(0) & 0xffU;
  chunk_left_ = chunk_header_.number_at(0) >> 8U;
  if (chunk_stream_ >= streams_.size() || chunk_left_ > max_chunk_bytes) {
    return fail(errc::corrupt, "it sent a malformed chunk");
  }
  return done{};
}

result<std::optional<wire_frame>> packet_reader::read_packet(partial_packet& into, std::string_view& input) const {
  if (into.head.bytes.empty()) {
    if (!into.sizes.fill_from(input)) return std::nullopt;
    const size_t head_size = into.sizes.number_at(0);
    const size_t body_size = into.sizes.number_at(4);
    if (head_size == 0 || head_size > max_head_bytes ||
        body_size > (trusted_ ? max_encoded_bytes : max_untrusted_body_bytes)) {
      return fail(errc::corrupt, "it sent a frame that is too large");
    }
    into.head = {buffer::allocate(head_size)};
    into.body = {buffer::allocate(body_size)};
  }
  if (!into.head.fill_from(input) || !into.body.fill_from(input)) return std::nullopt;
  into.sizes.filled = 0;
  TRY(auto wire, decode<wire_frame>(std::exchange(into.head, {}).bytes));
  wire.body = std::exchange(into.body, {}).bytes;
  return wire;
}

}  // namespace strew
