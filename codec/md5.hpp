#pragma once

// MD5 (RFC 1321), which S3 wants for every body. Each step of it waits for the last, so one stream leaves most of a
// core idle; several streams side by side take hardly longer than one. No library in Debian 12 hashes that way.

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>

namespace strew {

class md5_stream {
public:
  static constexpr size_t lanes = 8;

  /// How streams go side by side. Both give the same hashes.
  enum class method : uint8_t {
    vectors,
    words,  ///< Their steps take turns in ordinary registers. More than four streams use vectors all the same.
  };

  struct feed {
    md5_stream* stream;
    std::string_view bytes;
  };

  void add(std::string_view bytes);
  /// Adds to each of up to `lanes` different streams. It gains most when all are given equally much.
  static void add_together(std::span<const feed> feeds);
  static void add_together(std::span<const feed> feeds, method how);
  /// The hash of all that was added so far.
  std::string value() const;

private:
  static constexpr size_t block_bytes = 64;

  std::array<uint32_t, 4> state_{0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476};
  std::array<char, block_bytes> partial_{};
  uint64_t size_ = 0;
};

}  // namespace strew
