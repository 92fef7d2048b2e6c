#include "codec/digest.hpp"

#include <isa-l/crc.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/rand.h>

#include <array>

#include "codec/big_endian.hpp"
#include "codec/checksum.hpp"
#include "codec/crc64_nvme.hpp"
#include "codec/invariant.hpp"

namespace strew {
namespace {

/// Looking an algorithm up costs more than hashing a small request, so it is done once.
const EVP_MD* algorithm_of(hash_kind kind) {
  static const std::array<EVP_MD*, 4> algorithms{
      EVP_MD_fetch(nullptr, "MD5", nullptr), EVP_MD_fetch(nullptr, "SHA1", nullptr),
      EVP_MD_fetch(nullptr, "SHA256", nullptr), EVP_MD_fetch(nullptr, "SHA512", nullptr)};
  return algorithms.at(static_cast<size_t>(kind));
}

/// Polynomials modulo a CRC's own, bit-reflected: the top bit is x^0.
struct crc_ring {
  uint64_t polynomial;
  uint64_t one;

  uint64_t multiply(uint64_t left, uint64_t right) const {
    uint64_t product = 0;
    for (uint64_t bit = one; bit != 0; bit >>= 1U) {
      if ((left & bit) != 0) product ^= right;
      right = (right >> 1U) ^ ((right & 1U) != 0 ? polynomial : 0);
    }
    return product;
  }
};

crc_ring ring_of(hash_kind kind) {
  if (kind == hash_kind::crc64nvme) return {crc64_nvme_polynomial, uint64_t{1} << 63U};
  return {kind == hash_kind::crc32 ? 0xedb88320U : 0x82f63b78U, uint64_t{1} << 31U};
}

}  // namespace

size_t hash_bytes(hash_kind kind) {
  constexpr std::array<size_t, 7> sizes{16, 20, 32, 64, 4, 4, 8};
  return sizes.at(static_cast<size_t>(kind));
}

bool is_crc(hash_kind kind) {
  return kind >= hash_kind::crc32;
}

void hasher::free_context::operator()(evp_md_ctx_st* context) const {
  EVP_MD_CTX_free(context);
}

hasher::hasher(hash_kind kind) : kind_(kind) {
  if (is_crc(kind)) return;
  context_.reset(EVP_MD_CTX_new());
  INVARIANT(context_ && EVP_DigestInit_ex2(context_.get(), algorithm_of(kind), nullptr) == 1);
}

void hasher::add(std::string_view bytes) {
  if (bytes.empty()) return;
  if (context_) {
    INVARIANT(EVP_DigestUpdate(context_.get(), bytes.data(), bytes.size()) == 1);
  } else if (kind_ == hash_kind::crc32) {
    const auto* data = reinterpret_cast<const unsigned char*>(bytes.data());
    crc_ = crc32_gzip_refl(static_cast<uint32_t>(crc_), data, bytes.size());
  } else if (kind_ == hash_kind::crc32c) {
    crc_ = crc32c(bytes, static_cast<uint32_t>(crc_));
  } else {
    crc_ = crc64_nvme(bytes, crc_);
  }
}

std::string hasher::finish() {
  std::string value = big_endian(crc_, hash_bytes(kind_));
  crc_ = 0;
  if (context_) {
    INVARIANT(EVP_DigestFinal_ex(context_.get(), reinterpret_cast<unsigned char*>(value.data()), nullptr) == 1);
    INVARIANT(EVP_DigestInit_ex2(context_.get(), nullptr, nullptr) == 1);
  }
  return value;
}

std::string hash_of(hash_kind kind, std::string_view bytes) {
  hasher hash(kind);
  hash.add(bytes);
  return hash.finish();
}

// RFC 2104. OpenSSL's own HMAC looks its hash up by name on each use, which would be most of a signature's cost.
std::string hmac(hash_kind kind, std::string_view key, std::string_view bytes) {
  constexpr size_t block_bytes = 64;
  INVARIANT(!is_crc(kind));
  std::string pad = key.size() > block_bytes ? hash_of(kind, key) : std::string(key);
  pad.resize(block_bytes);
  hasher hash(kind);
  const auto keyed = [&](uint8_t mask, std::string_view message) {
    for (char& byte : pad) byte = static_cast<char>(static_cast<uint8_t>(byte) ^ mask);
    hash.add(pad);
    hash.add(message);
    return hash.finish();
  };
  const auto inner = keyed(0x36, bytes);
  return keyed(0x36U ^ 0x5cU, inner);
}

std::string join_crcs(hash_kind kind, std::string_view first, std::string_view second, uint64_t second_size) {
  INVARIANT(is_crc(kind));
  const auto ring = ring_of(kind);
  uint64_t shifted = from_big_endian(first);
  for (uint64_t power = ring.one >> 8U; second_size != 0; second_size >>= 1U) {
    if ((second_size & 1U) != 0) shifted = ring.multiply(shifted, power);
    power = ring.multiply(power, power);
  }
  return big_endian(shifted ^ from_big_endian(second), hash_bytes(kind));
}

bool equal_secrets(std::string_view left, std::string_view right) {
  return left.size() == right.size() && CRYPTO_memcmp(left.data(), right.data(), left.size()) == 0;
}

std::string secure_random(size_t size) {
  std::string bytes(size, '\0');
  INVARIANT(RAND_bytes(reinterpret_cast<unsigned char*>(bytes.data()), static_cast<int>(size)) == 1);
  return bytes;
}

}  // namespace strew
