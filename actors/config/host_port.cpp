#include "actors/config/host_port.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>

#include <charconv>

#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

std::optional<in6_addr> as_ipv6(const std::string& host) {
  in6_addr address{};
  if (::inet_pton(AF_INET6, host.substr(0, host.find('%')).c_str(), &address) != 1) return std::nullopt;
  return address;
}

bool is_host_name(const std::string& host) {
  in_addr address{};
  if (host.find_first_not_of("0123456789.") == std::string::npos) {
    return ::inet_pton(AF_INET, host.c_str(), &address) == 1;
  }
  return host.find_first_not_of("abcdefghijklmnopqrstuvwxyz0123456789.-_") == std::string::npos;
}

}  // namespace

bool host_port::loopback() const {
  if (const auto address = as_ipv6(host)) return IN6_IS_ADDR_LOOPBACK(&*address);
  in_addr address{};
  if (::inet_pton(AF_INET, host.c_str(), &address) == 1) return ntohl(address.s_addr) >> 24U == IN_LOOPBACKNET;
  return host == "localhost";
}

result<host_port> parse_host_port(std::string_view text) {
  const auto mistake =
      fail(errc::invalid,
           fmt::format("\"{}\" is not HOST:PORT; write it like host:9000, 10.0.0.1:9000 or [::1]:9000", text));
  text = trimmed(text);
  const size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return mistake;
  host_port place{colon == 0 ? "0.0.0.0" : lower_case(text.substr(0, colon))};
  const auto [end, failure] = std::from_chars(text.begin() + colon + 1, text.end(), place.port);
  if (failure != std::errc{} || end != text.end()) return mistake;
  const bool bracketed = place.host.starts_with('[') && place.host.ends_with(']');
  if (bracketed) place.host = place.host.substr(1, place.host.size() - 2);
  if (bracketed ? !as_ipv6(place.host) : !is_host_name(place.host)) return mistake;
  return place;
}

std::string to_string(const host_port& place) {
  const bool ipv6 = place.host.find(':') != std::string::npos;
  return fmt::format("{}:{}", ipv6 ? "[" + place.host + "]" : place.host, place.port);
}

}  // namespace strew
