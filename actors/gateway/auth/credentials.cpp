#include "actors/gateway/auth/credentials.hpp"

#include <algorithm>

#include "codec/digest.hpp"

namespace strew {
namespace {

constexpr size_t access_key_length = 20;
constexpr size_t secret_key_length = 40;

/// Five random bits a character.
std::string random_word(size_t length) {
  constexpr std::string_view alphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
  auto word = secure_random(length);
  for (char& letter : word) letter = alphabet[static_cast<unsigned char>(letter) % alphabet.size()];
  return word;
}

}  // namespace

bool fits_in_signature(std::string_view access_key) {
  return std::ranges::none_of(access_key, [](char c) { return c <= ' ' || c > '~' || c == '/' || c == ','; });
}

credentials random_credentials() {
  return {random_word(access_key_length), random_word(secret_key_length)};
}

}  // namespace strew
