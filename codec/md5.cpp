#include "codec/md5.hpp"

#include <algorithm>
#include <bit>
#include <chrono>
#include <cstring>
#include <utility>
#include <vector>

#include "codec/invariant.hpp"

// Left to itself, GCC reorders a step's additions so that more of them wait for the step before.
#if __has_cpp_attribute(gnu::optimize)
#define STREW_IN_ORDER [[gnu::optimize("no-tree-reassoc")]]
#else
#define STREW_IN_ORDER
#endif

namespace strew {
namespace {

static_assert(std::endian::native == std::endian::little);

/// One word of each stream.
using lane_words [[gnu::vector_size(md5_stream::lanes * sizeof(uint32_t))]] = uint32_t;
using lane_starts = std::array<const char*, md5_stream::lanes>;

/// The first 32 bits of the fraction of |sin(step + 1)|.
constexpr std::array<uint32_t, 64> md5_sines{
    0xd76aa478, 0xe8c7b756, 0x242070db, 0xc1bdceee, 0xf57c0faf, 0x4787c62a, 0xa8304613, 0xfd469501,
    0x698098d8, 0x8b44f7af, 0xffff5bb1, 0x895cd7be, 0x6b901122, 0xfd987193, 0xa679438e, 0x49b40821,
    0xf61e2562, 0xc040b340, 0x265e5a51, 0xe9b6c7aa, 0xd62f105d, 0x02441453, 0xd8a1e681, 0xe7d3fbc8,
    0x21e1cde6, 0xc33707d6, 0xf4d50d87, 0x455a14ed, 0xa9e3e905, 0xfcefa3f8, 0x676f02d9, 0x8d2a4c8a,
    0xfffa3942, 0x8771f681, 0x6d9d6122, 0xfde5380c, 0xa4beea44, 0x4bdecfa9, 0xf6bb4b60, 0xbebfbc70,
    0x289b7ec6, 0xeaa127fa, 0xd4ef3085, 0x04881d05, 0xd9d4d039, 0xe6db99e5, 0x1fa27cf8, 0xc4ac5665,
    0xf4292244, 0x432aff97, 0xab9423a7, 0xfc93a039, 0x655b59c3, 0x8f0ccc92, 0xffeff47d, 0x85845dd1,
    0x6fa87e4f, 0xfe2ce6e0, 0xa3014314, 0x4e0811a1, 0xf7537e82, 0xbd3af235, 0x2ad7d2bb, 0xeb86d391};
constexpr std::array<unsigned, 16> md5_rotations{7, 12, 17, 22, 5, 9, 14, 20, 4, 11, 16, 23, 6, 10, 15, 21};

/// `b` is the last to be known, so as little as possible is left to do with it.
template <unsigned Step, class Word>
[[gnu::always_inline]] inline void md5_step(Word* state, const Word* block) {
  constexpr unsigned round = Step / 16;
  constexpr std::array<unsigned, 4> word{Step, (5 * Step) + 1, (3 * Step) + 5, 7 * Step};
  constexpr unsigned rotation = md5_rotations[(4 * round) + (Step % 4)];
  Word& a = state[(64 - Step) % 4];
  const Word& b = state[(65 - Step) % 4];
  const Word& c = state[(66 - Step) % 4];
  const Word& d = state[(67 - Step) % 4];
  a += block[word[round] % 16] + md5_sines[Step];
  if constexpr (round == 1) a += c & ~d;
  if constexpr (round == 0) a += d ^ (b & (c ^ d));
  if constexpr (round == 1) a += b & d;
  if constexpr (round == 2) a += b ^ (c ^ d);
  if constexpr (round == 3) a += c ^ (b | ~d);
  a = b + ((a << rotation) | (a >> (32 - rotation)));
}

template <class Word, unsigned... Steps>
[[gnu::always_inline]] inline void md5_block(Word* state, const Word* block,
                                             std::integer_sequence<unsigned, Steps...> /*steps*/) {
  Word next[4] = {state[0], state[1], state[2], state[3]};
  (md5_step<Steps>(next, block), ...);
  for (size_t i = 0; i < 4; ++i) state[i] += next[i];
}

STREW_IN_ORDER void md5_blocks(uint32_t* state, const char* bytes, size_t blocks) {
  for (std::array<uint32_t, 16> block{}; blocks > 0; --blocks, bytes += sizeof(block)) {
    std::memcpy(block.data(), bytes, sizeof(block));
    md5_block(state, block.data(), std::make_integer_sequence<unsigned, 64>());
  }
}

/// Reads eight words of each stream, and leaves each word of all streams in one vector.
[[gnu::always_inline]] inline void load_across(lane_words* words, const lane_starts& starts, size_t offset) {
  lane_words rows[8];
  lane_words pairs[8];
#pragma GCC unroll 8
  for (size_t i = 0; i < 8; ++i) std::memcpy(&rows[i], starts[i] + offset, sizeof(lane_words));
#pragma GCC unroll 8
  for (size_t i = 0; i < 8; i += 2) {
    pairs[i] = __builtin_shufflevector(rows[i], rows[i + 1], 0, 8, 1, 9, 4, 12, 5, 13);
    pairs[i + 1] = __builtin_shufflevector(rows[i], rows[i + 1], 2, 10, 3, 11, 6, 14, 7, 15);
  }
#pragma GCC unroll 8
  for (size_t i = 0; i < 8; i += 2) {
    const size_t from = (i & 4U) + (i / 2 % 2);
    rows[i] = __builtin_shufflevector(pairs[from], pairs[from + 2], 0, 1, 8, 9, 4, 5, 12, 13);
    rows[i + 1] = __builtin_shufflevector(pairs[from], pairs[from + 2], 2, 3, 10, 11, 6, 7, 14, 15);
  }
#pragma GCC unroll 8
  for (size_t i = 0; i < 4; ++i) {
    words[i] = __builtin_shufflevector(rows[i], rows[i + 4], 0, 1, 2, 3, 8, 9, 10, 11);
    words[i + 4] = __builtin_shufflevector(rows[i], rows[i + 4], 4, 5, 6, 7, 12, 13, 14, 15);
  }
}

[[gnu::always_inline]] inline void md5_lanes(lane_words* state, const lane_starts& starts, size_t size) {
  lane_words block[16];
  for (size_t offset = 0; offset < size; offset += 2 * sizeof(lane_words)) {
    load_across(block, starts, offset);
    load_across(block + 8, starts, offset + sizeof(lane_words));
    md5_block(state, block, std::make_integer_sequence<unsigned, 64>());
  }
}

#ifdef __x86_64__
STREW_IN_ORDER [[gnu::target("avx512vl")]] void md5_lanes_avx512(lane_words* state, const lane_starts& starts,
                                                                 size_t size) {
  md5_lanes(state, starts, size);
}

STREW_IN_ORDER [[gnu::target("avx2")]] void md5_lanes_avx2(lane_words* state, const lane_starts& starts, size_t size) {
  md5_lanes(state, starts, size);
}
#endif

void md5_lanes_at_best(lane_words* state, const lane_starts& starts, size_t size) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512vl")) return md5_lanes_avx512(state, starts, size);
  if (__builtin_cpu_supports("avx2")) return md5_lanes_avx2(state, starts, size);
#endif
  md5_lanes(state, starts, size);
}

using md5_words = std::array<uint32_t, 16>;

template <unsigned Step, size_t... Streams>
[[gnu::always_inline]] inline void md5_step_of_each(uint32_t (*state)[4], const md5_words* blocks) {
  (md5_step<Step>(state[Streams], blocks[Streams].data()), ...);
}

template <size_t... Streams, unsigned... Steps>
STREW_IN_ORDER void md5_interleaved(lane_words* state, const lane_starts& starts, size_t size,
                                    std::integer_sequence<unsigned, Steps...> /*steps*/) {
  constexpr size_t count = sizeof...(Streams);
  uint32_t sums[count][4] = {{state[0][Streams], state[1][Streams], state[2][Streams], state[3][Streams]}...};
  md5_words blocks[count];
  for (size_t offset = 0; offset < size; offset += sizeof(md5_words)) {
    (std::memcpy(blocks[Streams].data(), starts[Streams] + offset, sizeof(md5_words)), ...);
    uint32_t next[count][4] = {{sums[Streams][0], sums[Streams][1], sums[Streams][2], sums[Streams][3]}...};
    (md5_step_of_each<Steps, Streams...>(next, blocks), ...);
#pragma GCC unroll 4
    for (size_t word = 0; word < 4; ++word) ((sums[Streams][word] += next[Streams][word]), ...);
  }
  for (size_t word = 0; word < 4; ++word) ((state[word][Streams] = sums[Streams][word]), ...);
}

/// With more streams than this, the registers run out.
constexpr size_t most_interleaved = 4;

void md5_several(md5_stream::method how, size_t streams, lane_words* state, const lane_starts& starts, size_t size) {
  constexpr auto steps = std::make_integer_sequence<unsigned, 64>();
  if (how == md5_stream::method::vectors || streams > most_interleaved) return md5_lanes_at_best(state, starts, size);
  if (streams == 4) return md5_interleaved<0, 1, 2, 3>(state, starts, size, steps);
  if (streams == 3) return md5_interleaved<0, 1, 2>(state, starts, size, steps);
  md5_interleaved<0, 1>(state, starts, size, steps);
}

/// Some processors take twice as long for a step on vectors as for one on words, and no flag says which. So both
/// methods are timed, once. A wrong verdict costs only speed.
md5_stream::method quicker_method(size_t streams) {
  using method = md5_stream::method;
  static const auto verdicts = [] {
    const std::string sample(size_t{8} << 10U, '\0');
    std::array<md5_stream, most_interleaved> trials;
    std::vector<md5_stream::feed> feeds;
    const auto least_time = [&](method how) {
      auto least = std::chrono::steady_clock::duration::max();
      for (int attempt = 0; attempt < 5; ++attempt) {
        const auto began = std::chrono::steady_clock::now();
        md5_stream::add_together(feeds, how);
        least = std::min(least, std::chrono::steady_clock::now() - began);
      }
      return least;
    };
    std::array<method, md5_stream::lanes + 1> found{};
    found.fill(method::vectors);
    for (md5_stream& one : trials) {
      feeds.push_back({&one, sample});
      if (least_time(method::words) < least_time(method::vectors)) found.at(feeds.size()) = method::words;
    }
    return found;
  }();
  return verdicts.at(streams);
}

}  // namespace

void md5_stream::add(std::string_view bytes) {
  while (!bytes.empty()) {
    const size_t held = size_ % block_bytes;
    size_t taken = held == 0 ? bytes.size() / block_bytes * block_bytes : 0;
    if (taken > 0) {
      md5_blocks(state_.data(), bytes.data(), taken / block_bytes);
    } else {
      taken = bytes.copy(&partial_.at(held), block_bytes - held);
      if (held + taken == block_bytes) md5_blocks(state_.data(), partial_.data(), 1);
    }
    size_ += taken;
    bytes.remove_prefix(taken);
  }
}

void md5_stream::add_together(std::span<const feed> feeds) {
  add_together(feeds, quicker_method(feeds.size()));
}

void md5_stream::add_together(std::span<const feed> feeds, method how) {
  INVARIANT(!feeds.empty() && feeds.size() <= lanes);
  std::array<std::string_view, lanes> rest;
  size_t common = feeds.size() > 1 ? SIZE_MAX : 0;
  for (size_t i = 0; i < feeds.size(); ++i) {
    const auto& [stream, bytes] = feeds[i];
    const auto to_boundary = bytes.substr(0, (block_bytes - (stream->size_ % block_bytes)) % block_bytes);
    stream->add(to_boundary);
    rest[i] = bytes.substr(to_boundary.size());
    common = std::min(common, rest[i].size() / block_bytes * block_bytes);
  }
  lane_words state[4]{};
  lane_starts starts;
  starts.fill(rest[0].data());  // a lane without a stream works in vain
  for (size_t i = 0; i < feeds.size(); ++i) {
    starts[i] = rest[i].data();
    for (size_t word = 0; word < 4; ++word) state[word][i] = feeds[i].stream->state_[word];
  }
  md5_several(how, feeds.size(), state, starts, common);
  for (size_t i = 0; i < feeds.size(); ++i) {
    auto& stream = *feeds[i].stream;
    for (size_t word = 0; word < 4; ++word) stream.state_[word] = state[word][i];
    stream.size_ += common;
    stream.add(rest[i].substr(common));
  }
}

std::string md5_stream::value() const {
  auto last = *this;
  const uint64_t bits = size_ * 8;
  std::string padding(block_bytes - ((size_ + sizeof(bits)) % block_bytes), '\0');
  padding.front() = '\x80';
  last.add(padding);
  last.add({reinterpret_cast<const char*>(&bits), sizeof(bits)});
  return {reinterpret_cast<const char*>(last.state_.data()), sizeof(state_)};
}

}  // namespace strew
