#pragma once

#include <string>
#include <string_view>

#include "messages/error.hpp"

namespace strew {

struct host_port {
  std::string host;  ///< A name, or an address without brackets.
  uint16_t port = 0;

  /// Judged by its spelling, without asking DNS.
  bool loopback() const;
  bool operator==(const host_port&) const = default;
};

/// "name:9000", "10.0.0.1:9000" or "[::1]:9000". ":9000" is every IPv4 address of this host.
result<host_port> parse_host_port(std::string_view text);
std::string to_string(const host_port& place);

}  // namespace strew
