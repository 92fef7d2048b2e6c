#pragma once

#include <vector>

#include "tests/bench/load/wire.hpp"

namespace strew::load {

/// How a body is sent.
enum class style : uint8_t {
  plain,      ///< Unsigned.
  hashed,     ///< With its SHA-256 under the signature.
  chunked,    ///< In signed chunks, with a CRC-32 in the trailer.
  parts,      ///< In parts of 8 MiB.
  https,      ///< Unsigned, over TLS.
  encrypted,  ///< Unsigned, with SSE-S3.
};

/// A body whose hashes are known beforehand, so that they cost the load nothing.
struct sample {
  sample(size_t size, uint64_t seed);

  std::string bytes;
  std::string sha256;
  std::string crc32;
  std::vector<std::string> chunk_hashes;
};

/// Takes its key from AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY. Any failure throws.
class s3_client {
public:
  s3_client(uint16_t port, style how);

  void make_bucket(const std::string& path);
  void put(const std::string& path, const sample& body);
  /// Valid until the next request.
  std::string_view get(const std::string& path);

private:
  using header_list = std::vector<std::pair<std::string_view, std::string>>;

  struct request {
    std::string_view method;
    std::string_view path;
    std::string query{};
    std::string_view payload_hash = "UNSIGNED-PAYLOAD";
    header_list headers{};
  };

  std::string head_of(request asked, size_t length);
  std::string sign(std::string_view kind, std::string_view what);
  answer send(request asked, std::string_view body = {});
  void put_in_chunks(const std::string& path, const sample& body);
  void put_in_parts(const std::string& path, const sample& body);

  wire wire_;
  style how_;
  std::string host_, access_key_, time_, scope_, signing_key_, signature_;
};

}  // namespace strew::load
