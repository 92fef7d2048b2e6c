#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace strew {

struct ip_network {
  std::array<uint8_t, 16> bytes{};
  bool v6 = false;
  uint64_t bits = 0;

  bool contains(const ip_network& other) const;
};

/// An address, with or without `/BITS`.
std::optional<ip_network> parse_network(std::string_view text);

}  // namespace strew
