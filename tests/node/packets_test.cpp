#include "actors/network/packets.hpp"

#include <catch2/catch.hpp>

namespace strew {
namespace {

packet numbered_packet(uint64_t call, size_t size) {
  std::string body(size, '\0');
  for (size_t i = 0; i < size; ++i) body[i] = static_cast<char>((i % 251) + call);
  return to_packet({.call = call, .body = buffer::copy_of(body)});
}

std::string next_chunks(packet_writer& writer) {
  return std::string(buffer::join(writer.take()).view());
}

std::string all_chunks(packet_writer& writer) {
  std::string bytes;
  for (auto more = next_chunks(writer); !more.empty(); more = next_chunks(writer)) bytes += more;
  return bytes;
}

result<std::vector<wire_frame>> frames_in(const std::string& chunks, size_t step, bool trusted = true) {
  const auto bytes = std::string(packet_writer::preamble().view()) + chunks;
  packet_reader reader;
  if (trusted) reader.trust();
  std::vector<wire_frame> frames;
  for (size_t at = 0; at < bytes.size(); at += step) {
    for (auto input = std::string_view(bytes).substr(at, step); !input.empty();) {
      TRY(auto whole, reader.next(input));
      if (whole) frames.push_back(*whole);
    }
  }
  return frames;
}

}  // namespace

TEST_CASE("frames come out whole, however the network cuts their bytes") {
  const size_t step = GENERATE(1, 7, 4096, 1 << 20);
  const std::vector<size_t> sizes{0, 1, max_chunk_bytes + 1, 100};
  packet_writer writer;
  for (size_t i = 0; i < sizes.size(); ++i) writer.add(urgency::bulk, numbered_packet(i, sizes[i]));
  const auto frames = *frames_in(std::string(packet_writer::sign_of_life().view()) + all_chunks(writer), step);
  REQUIRE(frames.size() == sizes.size());
  for (size_t i = 0; i < sizes.size(); ++i) CHECK((frames[i].body == numbered_packet(i, sizes[i]).body));
}

TEST_CASE("an urgent frame overtakes a large one that is partly sent") {
  packet_writer writer;
  writer.add(urgency::bulk, numbered_packet(1, 4 * max_chunk_bytes));
  auto bytes = next_chunks(writer);
  writer.add(urgency::urgent, numbered_packet(2, 10));
  bytes += all_chunks(writer);
  const auto frames = *frames_in(bytes, 1000);
  REQUIRE(frames.size() == 2);
  CHECK(frames[0].call == 2);
  CHECK((frames[1].body == numbered_packet(1, 4 * max_chunk_bytes).body));
}

TEST_CASE("a stranger's large frame is refused before its bytes come") {
  packet_writer writer;
  writer.add(urgency::bulk, numbered_packet(1, 1 << 20));
  CHECK(frames_in(next_chunks(writer).substr(0, 12), 1, false).is(errc::corrupt));
}

TEST_CASE("a chunk of an unknown stream, or one too long, is refused") {
  CHECK(frames_in(std::string("\x02\x01\x00\x00", 4), 1).is(errc::corrupt));
  CHECK(frames_in(std::string("\x00\xff\xff\xff", 4), 1).is(errc::corrupt));
}

}  // namespace strew
