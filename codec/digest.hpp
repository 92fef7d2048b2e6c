#pragma once

// The hashes and checksums that S3 speaks. Every value is raw bytes, and CRCs are big-endian.

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>

struct evp_md_ctx_st;

namespace strew {

enum class hash_kind : uint8_t { md5, sha1, sha256, sha512, crc32, crc32c, crc64nvme };

size_t hash_bytes(hash_kind kind);
bool is_crc(hash_kind kind);

/// Hashes a stream of bytes.
class hasher {
public:
  explicit hasher(hash_kind kind);

  void add(std::string_view bytes);
  /// The hash of all that was added since the last call.
  std::string finish();

private:
  struct free_context {
    void operator()(evp_md_ctx_st* context) const;
  };

  hash_kind kind_;
  uint64_t crc_ = 0;
  std::unique_ptr<evp_md_ctx_st, free_context> context_;
};

std::string hash_of(hash_kind kind, std::string_view bytes);
/// `kind` is MD5, SHA-1 or SHA-256.
std::string hmac(hash_kind kind, std::string_view key, std::string_view bytes);
/// The CRC of two runs of bytes one after the other, from the CRC of each.
std::string join_crcs(hash_kind kind, std::string_view first, std::string_view second, uint64_t second_size);

/// Compares in a time that does not tell where they differ.
bool equal_secrets(std::string_view left, std::string_view right);
/// From the system's generator: fit for keys.
std::string secure_random(size_t size);

}  // namespace strew
