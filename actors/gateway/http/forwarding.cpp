#include "actors/gateway/http/forwarding.hpp"

#include <algorithm>
#include <ranges>

#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

/// What the first proxy was asked for, by X-Forwarded-Host or by RFC 7239.
std::string_view forwarded_host(const fields& headers) {
  if (const auto* named = headers.find("x-forwarded-host")) return trimmed(cut(*named, ',').first);
  for (const auto pair : split_list(cut(headers.get("forwarded"), ',').first, ';')) {
    if (const auto [name, value] = cut(pair, '='); equal_ignoring_case(name, "host")) return unquoted(value);
  }
  return headers.get("host");
}

std::string_view without_port(std::string_view host) {
  if (host.starts_with('[')) return host.substr(0, host.find(']') + 1);
  return std::ranges::count(host, ':') == 1 ? cut(host, ':').first : host;
}

}  // namespace

client_link client_behind(client_link peer, const fields& headers, std::span<const ip_network> proxies) {
  const auto is_proxy = [&](std::string_view address) {
    const auto parsed = parse_network(address);
    return parsed && std::ranges::any_of(proxies, [&](const ip_network& one) { return one.contains(*parsed); });
  };
  if (proxies.empty() || !is_proxy(peer.address)) return peer;
  const auto addresses = split_list(headers.get("x-forwarded-for"), ',');
  for (const auto hop : std::views::reverse(addresses)) {
    const auto host = without_port(hop);
    peer.address = host.starts_with('[') ? host.substr(1, host.size() - 2) : host;
    if (peer.address.find('/') != std::string::npos || !parse_network(peer.address)) peer.address = "unknown";
    if (!is_proxy(peer.address)) break;
  }
  if (const auto schemes = split_list(headers.get("x-forwarded-proto"), ','); !schemes.empty()) {
    peer.secure = std::ranges::all_of(schemes, [](auto scheme) { return equal_ignoring_case(scheme, "https"); });
    peer.tls_version = {};
  }
  return peer;
}

std::vector<std::string> earlier_hosts(const fields& headers) {
  const auto port = trimmed(cut(headers.get("x-forwarded-port"), ',').first);
  std::vector<std::string> hosts;
  const auto add = [&](std::string host) {
    if (host != headers.get("host") && std::ranges::count(hosts, host) == 0) hosts.push_back(std::move(host));
  };
  for (const auto host : {forwarded_host(headers), headers.get("host")}) {
    add(std::string(host));
    if (!port.empty()) add(std::string(without_port(host)).append(":").append(port));
    // Clients leave the usual ports out of what they sign, and proxies put them in.
    if (host.ends_with(":80") || host.ends_with(":443") || port == "80" || port == "443")
      add(std::string(without_port(host)));
  }
  return hosts;
}

}  // namespace strew
