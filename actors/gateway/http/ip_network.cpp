#include "actors/gateway/http/ip_network.hpp"

#include <arpa/inet.h>

#include "actors/gateway/http/text.hpp"

namespace strew {

bool ip_network::contains(const ip_network& other) const {
  for (uint64_t bit = 0; bit < bits; ++bit) {
    if (((bytes.at(bit / 8) ^ other.bytes.at(bit / 8)) & (0x80U >> (bit % 8))) != 0) return false;
  }
  return v6 == other.v6;
}

std::optional<ip_network> parse_network(std::string_view text) {
  const auto [address, length] = cut(text, '/');
  ip_network made;
  made.v6 = address.find(':') != std::string_view::npos;
  const uint64_t all = made.v6 ? 128 : 32;
  made.bits = address.size() == text.size() ? all : parse_number(length).value_or(all + 1);
  const std::string without_zone(cut(address, '%').first);
  if (made.bits > all || inet_pton(made.v6 ? AF_INET6 : AF_INET, without_zone.c_str(), made.bytes.data()) != 1) {
    return std::nullopt;
  }
  return made;
}

}  // namespace strew
