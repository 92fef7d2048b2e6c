#include "codec/encryption.hpp"

#include <openssl/evp.h>

#include <array>

#include "codec/digest.hpp"
#include "codec/invariant.hpp"

namespace strew {
namespace {

constexpr size_t secret_salt_bytes = 24;

using cipher_context = std::unique_ptr<EVP_CIPHER_CTX, decltype(&EVP_CIPHER_CTX_free)>;
enum class direction : uint8_t { decrypt = 0, encrypt = 1 };

const uint8_t* bytes_of(std::string_view text) {
  return reinterpret_cast<const uint8_t*>(text.data());
}

cipher_context start_cipher(const EVP_CIPHER* cipher, std::string_view key, direction way) {
  cipher_context context(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  INVARIANT(context && key.size() == encryption_key_bytes);
  INVARIANT(EVP_CipherInit_ex2(context.get(), cipher, bytes_of(key), nullptr, static_cast<int>(way), nullptr) == 1);
  return context;
}

cipher_context start_gcm(std::string_view key, direction way) {
  static const EVP_CIPHER* const gcm = EVP_CIPHER_fetch(nullptr, "AES-256-GCM", nullptr);
  return start_cipher(gcm, key, way);
}

void transform_chunk(EVP_CIPHER_CTX* context, uint64_t position, std::string_view in, uint8_t* out) {
  std::array<uint8_t, 12> nonce{};
  for (auto byte = nonce.rbegin(); position != 0; position >>= 8U) *byte++ = static_cast<uint8_t>(position);
  int length = 0;
  INVARIANT(EVP_CipherInit_ex2(context, nullptr, nullptr, nonce.data(), -1, nullptr) == 1);
  INVARIANT(EVP_CipherUpdate(context, out, &length, bytes_of(in), static_cast<int>(in.size())) == 1);
}

std::string transform_block(std::string_view key, std::string_view block, direction way) {
  static const EVP_CIPHER* const aes = EVP_CIPHER_fetch(nullptr, "AES-256-ECB", nullptr);
  INVARIANT(block.size() == 16);
  const auto context = start_cipher(aes, key, way);
  std::array<uint8_t, 32> out{};
  int length = 0;
  EVP_CIPHER_CTX_set_padding(context.get(), 0);
  INVARIANT(EVP_CipherUpdate(context.get(), out.data(), &length, bytes_of(block), 16) == 1 && length == 16);
  return {out.begin(), out.begin() + length};
}

}  // namespace

std::string derive_key(std::string_view key, std::string_view purpose, std::string_view salt) {
  return hmac(hash_kind::sha256, key, std::string(purpose).append(1, '\0').append(salt));
}

buffer seal_chunks(std::string_view stream_key, uint64_t first_chunk, std::string_view plain) {
  const auto context = start_gcm(stream_key, direction::encrypt);
  auto sealed = buffer::allocate(sealed_size(plain.size()));
  for (size_t index = 0; index * plain_chunk_bytes < plain.size(); ++index) {
    const auto chunk = plain.substr(index * plain_chunk_bytes, plain_chunk_bytes);
    uint8_t* out = sealed.writable() + index * sealed_chunk_bytes;
    int length = 0;
    transform_chunk(context.get(), first_chunk + index, chunk, out);
    INVARIANT(EVP_CipherFinal_ex(context.get(), out + chunk.size(), &length) == 1);
    INVARIANT(EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_GET_TAG, seal_tag_bytes, out + chunk.size()) == 1);
  }
  return sealed;
}

std::optional<buffer> open_chunks(std::string_view stream_key, uint64_t first_chunk, std::string_view sealed) {
  const size_t count = (sealed.size() + sealed_chunk_bytes - 1) / sealed_chunk_bytes;
  if (const size_t rest = sealed.size() % sealed_chunk_bytes; rest > 0 && rest <= seal_tag_bytes) return std::nullopt;
  const auto context = start_gcm(stream_key, direction::decrypt);
  auto plain = buffer::allocate(sealed.size() - count * seal_tag_bytes);
  for (size_t index = 0; index < count; ++index) {
    const auto chunk = sealed.substr(index * sealed_chunk_bytes, sealed_chunk_bytes);
    const size_t size = chunk.size() - seal_tag_bytes;
    std::array<char, seal_tag_bytes> tag{};
    chunk.copy(tag.data(), tag.size(), size);
    uint8_t* out = plain.writable() + index * plain_chunk_bytes;
    int length = 0;
    transform_chunk(context.get(), first_chunk + index, chunk.substr(0, size), out);
    INVARIANT(EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_SET_TAG, seal_tag_bytes, tag.data()) == 1);
    if (EVP_CipherFinal_ex(context.get(), out + size, &length) != 1) return std::nullopt;
  }
  return plain;
}

std::string seal_secret(std::string_view key, std::string_view purpose, std::string_view secret) {
  INVARIANT(!secret.empty());
  const auto salt = secure_random(secret_salt_bytes);
  const auto sealed = seal_chunks(derive_key(key, purpose, salt), 0, secret);
  return std::string(1, secret_format).append(salt).append(sealed.view());
}

std::optional<std::string> open_secret(std::string_view key, std::string_view purpose, std::string_view sealed) {
  if (sealed.size() <= 1 + secret_salt_bytes || sealed.front() != secret_format) return std::nullopt;
  const auto own_key = derive_key(key, purpose, sealed.substr(1, secret_salt_bytes));
  const auto secret = open_chunks(own_key, 0, sealed.substr(1 + secret_salt_bytes));
  if (!secret) return std::nullopt;
  return std::string(secret->view());
}

std::string mask_digest(std::string_view key, std::string_view digest) {
  return transform_block(key, digest, direction::encrypt);
}

std::string unmask_digest(std::string_view key, std::string_view masked) {
  return transform_block(key, masked, direction::decrypt);
}

}  // namespace strew
