#include "messages/ids.hpp"

#include <fmt/core.h>

#include <charconv>

#include "codec/checksum.hpp"

namespace strew {

node_id node_id_of(std::string_view name) {
  return node_id{hash64(name)};
}

std::string hex_id(uint64_t id) {
  return fmt::format("{:016x}", id);
}

std::optional<uint64_t> parse_hex_id(std::string_view text) {
  uint64_t id = 0;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), id, 16);
  if (text.size() != 16 || failure != std::errc{} || end != text.end()) return std::nullopt;
  return id;
}

}  // namespace strew
