#include "storage/bucket/keys.hpp"

#include "codec/big_endian.hpp"

namespace strew {
namespace {

constexpr std::string_view key_end("\0\0", 2);

/// A zero byte becomes 0, 1, so that the end mark sorts below any longer key.
std::string escaped(char kind, std::string_view key) {
  std::string out(1, kind);
  for (const char byte : key) {
    out += byte;
    if (byte == '\0') out += '\1';
  }
  return out;
}

}  // namespace

std::string latest_key(std::string_view key) {
  return std::string("o").append(key);
}

std::string older_prefix(std::string_view key) {
  return escaped('v', key).append(key_end);
}

std::string older_key(std::string_view key, uint64_t serial) {
  return older_prefix(key) + big_endian(~serial, sizeof serial);
}

std::string upload_key(std::string_view key, uint64_t serial) {
  return uploads_from(key).append(key_end) + big_endian(serial, sizeof serial);
}

std::string uploads_from(std::string_view start) {
  return escaped('u', start);
}

std::string parts_prefix(uint64_t upload) {
  return std::string("p").append(big_endian(upload, sizeof upload));
}

std::string part_key(uint64_t upload, uint32_t number) {
  return parts_prefix(upload) + big_endian(number, sizeof number);
}

bool holds_object(std::string_view tree_key) {
  return !tree_key.starts_with('p');
}

std::string user_key_of(std::string_view tree_key) {
  if (tree_key.starts_with('o')) return std::string(tree_key.substr(1));
  std::string key;
  for (size_t at = 1; holds_object(tree_key) && at < tree_key.size() && tree_key.substr(at, 2) != key_end; ++at) {
    key += tree_key[at];
    if (tree_key[at] == '\0') ++at;
  }
  return key;
}

std::string past_prefix(std::string prefix) {
  while (prefix.ends_with('\xff')) prefix.pop_back();
  INVARIANT(!prefix.empty());
  prefix.back() = static_cast<char>(static_cast<uint8_t>(prefix.back()) + 1);
  return prefix;
}

std::string version_id_of(const object& version) {
  return version.versioned ? hex_id(version.serial) : "null";
}

}  // namespace strew
