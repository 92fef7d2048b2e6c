#pragma once

// What a reverse proxy says of the request that it was sent.

#include <span>

#include "actors/gateway/http/ip_network.hpp"
#include "actors/gateway/http/message.hpp"

namespace strew {

/// Where a request comes from.
struct client_link {
  std::string address{};
  bool secure = false;
  std::string_view tls_version{};  ///< "1.2" or "1.3". Empty without TLS, or if a proxy ended it.
};

/// Anyone can send forwarding headers, so they count only as far back as they were added by one of `proxies`.
/// Only the X-Forwarded- ones count: a proxy that sets one kind passes on what a client has put in the other.
client_link client_behind(client_link peer, const fields& headers, std::span<const ip_network> proxies);

/// Other values that the Host header may have had when it was sent. There are at most six.
std::vector<std::string> earlier_hosts(const fields& headers);

}  // namespace strew
