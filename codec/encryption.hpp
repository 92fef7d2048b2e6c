#pragma once

// Encryption at rest, with AES-256-GCM. Every key here is 32 bytes. docs/formats.md describes the bytes.

#include <optional>
#include <string>

#include "codec/buffer.hpp"

namespace strew {

constexpr size_t encryption_key_bytes = 32;

/// A stream is sealed in chunks, each on its own, so that a range can be read. The last may be shorter.
constexpr size_t seal_tag_bytes = 16;
constexpr size_t sealed_chunk_bytes = size_t{64} << 10U;
constexpr size_t plain_chunk_bytes = sealed_chunk_bytes - seal_tag_bytes;

constexpr uint64_t sealed_size(uint64_t plain) {
  return plain + (plain + plain_chunk_bytes - 1) / plain_chunk_bytes * seal_tag_bytes;
}

/// A key for one purpose, which tells nothing of `key`.
std::string derive_key(std::string_view key, std::string_view purpose, std::string_view salt);

/// A chunk's nonce is its position, so a key must seal only one stream, once: derive it with a random salt.
buffer seal_chunks(std::string_view stream_key, uint64_t first_chunk, std::string_view plain);
/// Nothing if the key or the position is wrong, or a byte has changed.
std::optional<buffer> open_chunks(std::string_view stream_key, uint64_t first_chunk, std::string_view sealed);

/// The first byte of a sealed secret.
constexpr uint8_t secret_format = 1;

/// For a short value that is not empty, such as another key. It can be opened only for the same purpose.
std::string seal_secret(std::string_view key, std::string_view purpose, std::string_view secret);
std::optional<std::string> open_secret(std::string_view key, std::string_view purpose, std::string_view sealed);

/// A keyed permutation of 16 bytes, and its inverse: hides a digest, but lets two be compared.
std::string mask_digest(std::string_view key, std::string_view digest);
std::string unmask_digest(std::string_view key, std::string_view masked);

}  // namespace strew
