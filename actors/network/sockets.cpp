#include "actors/network/sockets.hpp"

#include <fmt/core.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>

#include <algorithm>
#include <memory>

#include "actors/network/packets.hpp"

namespace strew {
namespace {

constexpr int connect_step_millis = 100;
constexpr int connect_steps = 12;

result<std::shared_ptr<addrinfo>> look_up(const host_port& place) {
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* found = nullptr;
  if (const int failure = ::getaddrinfo(place.host.c_str(), std::to_string(place.port).c_str(), &wanted, &found)) {
    return fail(errc::unavailable, fmt::format("cannot look up {}: {}", place.host, ::gai_strerror(failure)));
  }
  return std::shared_ptr<addrinfo>(found, ::freeaddrinfo);
}

void set_option(int socket, int level, int name, int value) {
  ::setsockopt(socket, level, name, &value, sizeof(value));
}

descriptor socket_for(const addrinfo& address) {
  descriptor made(::socket(address.ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  // Also when dialling, so that the port it borrows cannot keep a node on this host from listening.
  if (made) set_option(made.get(), SOL_SOCKET, SO_REUSEADDR, 1);
  return made;
}

/// Zero, or the reason as an `errno`.
int finish_connecting(const descriptor& socket, const std::atomic<bool>& give_up) {
  pollfd watched{socket.get(), POLLOUT, 0};
  for (int step = 0; step < connect_steps && !give_up; ++step) {
    if (::poll(&watched, 1, connect_step_millis) <= 0) continue;
    int outcome = 0;
    socklen_t size = sizeof(outcome);
    ::getsockopt(socket.get(), SOL_SOCKET, SO_ERROR, &outcome, &size);
    return outcome;
  }
  return ETIMEDOUT;
}

}  // namespace

result<std::vector<descriptor>> listen_on(const host_port& place) {
  TRY(const auto addresses, look_up(place));
  std::vector<descriptor> sockets;
  std::vector<std::string_view> tried;  // /etc/hosts may give one address twice
  error failure;
  for (const auto* address = addresses.get(); address != nullptr; address = address->ai_next) {
    const std::string_view bytes(reinterpret_cast<const char*>(address->ai_addr), address->ai_addrlen);
    if (std::ranges::count(tried, bytes) > 0) continue;
    tried.push_back(bytes);
    auto socket = socket_for(*address);
    if (socket && ::bind(socket.get(), address->ai_addr, address->ai_addrlen) == 0 &&
        ::listen(socket.get(), SOMAXCONN) == 0) {
      sockets.push_back(std::move(socket));
      continue;
    }
    const bool busy = errno == EADDRINUSE;
    failure = system_failure("listen for other nodes on", to_string(place));
    if (busy) return fail(errc::locked, failure.message + "; stop what uses that port, or give this node another");
  }
  if (sockets.empty()) {
    return fail(errc::io, failure.message + "; check --node, or set this node's `bind` to an address of this host");
  }
  return sockets;
}

result<descriptor> connect_to(const host_port& place, const std::atomic<bool>& give_up) {
  TRY(const auto addresses, look_up(place));
  int failure = 0;
  for (const auto* address = addresses.get(); address != nullptr; address = address->ai_next) {
    auto socket = socket_for(*address);
    failure = socket && ::connect(socket.get(), address->ai_addr, address->ai_addrlen) == 0 ? 0 : errno;
    if (failure == EINPROGRESS) failure = finish_connecting(socket, give_up);
    if (failure == 0) return socket;
  }
  errno = failure;
  return system_failure("connect to", to_string(place));
}

void keep_backlog_short(int socket) {
  set_option(socket, IPPROTO_TCP, TCP_NOTSENT_LOWAT, 2 * max_chunk_bytes);
}

}  // namespace strew
