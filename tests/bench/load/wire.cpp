#include "tests/bench/load/wire.hpp"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <sys/socket.h>
#include <unistd.h>

#include <climits>
#include <stdexcept>
#include <vector>

#include "actors/gateway/http/text.hpp"

namespace strew::load {
namespace {

constexpr size_t longest_head = 16384;
constexpr std::string_view blank_line = "\r\n\r\n";

void require(bool holds, const char* otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

}  // namespace

std::string answer::header(std::string_view name) const {
  const size_t at = lower_case(head).find(std::string("\r\n").append(name).append(":"));
  if (at == std::string::npos) return {};
  return std::string(trimmed(cut(std::string_view(head).substr(at + name.size() + 3), '\r').first));
}

wire::wire(uint16_t port, bool tls) : socket_(::socket(AF_INET, SOCK_STREAM, 0)), received_(longest_head, '\0') {
  const int on = 1;
  const timeval patience{60, 0};
  ::setsockopt(socket_, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  ::setsockopt(socket_, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof(patience));
  const sockaddr_in server{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}, {}};
  require(::connect(socket_, reinterpret_cast<const sockaddr*>(&server), sizeof(server)) == 0, "cannot connect");
  if (!tls) return;
  static SSL_CTX* const trusting = SSL_CTX_new(TLS_client_method());
  tls_ = SSL_new(trusting);
  SSL_set_read_ahead(tls_, 1);
  require(SSL_set_fd(tls_, socket_) == 1 && SSL_connect(tls_) == 1, "the TLS handshake failed");
}

wire::~wire() {
  SSL_free(tls_);
  ::close(socket_);
}

void wire::send(std::span<const std::string_view> parts) {
  std::vector<iovec> runs;
  for (const auto part : parts) {
    if (part.empty()) continue;
    if (tls_ == nullptr) runs.push_back({const_cast<char*>(part.data()), part.size()});
    if (tls_ != nullptr) require(SSL_write(tls_, part.data(), static_cast<int>(part.size())) > 0, "cannot send");
  }
  for (std::span rest(runs); !rest.empty();) {
    msghdr message{};
    message.msg_iov = rest.data();
    message.msg_iovlen = std::min<size_t>(rest.size(), IOV_MAX);
    const ssize_t count = ::sendmsg(socket_, &message, MSG_NOSIGNAL);
    require(count > 0, "cannot send");
    auto sent = static_cast<size_t>(count);
    for (; !rest.empty() && sent >= rest.front().iov_len; rest = rest.subspan(1)) sent -= rest.front().iov_len;
    if (sent > 0) rest.front() = {static_cast<char*>(rest.front().iov_base) + sent, rest.front().iov_len - sent};
  }
}

size_t wire::receive(std::span<char> into) {
  const ssize_t count = tls_ != nullptr ? SSL_read(tls_, into.data(), static_cast<int>(into.size()))
                                        : ::recv(socket_, into.data(), into.size(), 0);
  require(count > 0, "the connection was closed");
  return static_cast<size_t>(count);
}

void wire::receive_up_to(size_t size) {
  if (received_.size() < size) received_.resize(size);
  while (filled_ < size) filled_ += receive(std::span(received_).subspan(filled_, size - filled_));
}

/// Only short documents come in chunks, and their framing is left in.
std::string_view wire::receive_chunks() {
  while (!std::string_view(received_.data(), filled_).ends_with("\r\n0\r\n\r\n")) {
    filled_ += receive(std::span(received_).subspan(filled_));
  }
  return {received_.data(), filled_};
}

answer wire::exchange(std::span<const std::string_view> request) {
  send(request);
  size_t end = std::string_view::npos;
  for (filled_ = 0; end == std::string_view::npos; end = std::string_view(received_.data(), filled_).find(blank_line)) {
    filled_ += receive(std::span(received_).first(longest_head).subspan(filled_));
  }
  end += blank_line.size();
  answer got{received_.substr(0, end), {}};
  if (const auto length = parse_number(got.header("content-length"))) {
    receive_up_to(end + *length);
    got.body = std::string_view(received_).substr(end, *length);
  } else {
    got.body = receive_chunks().substr(end);
  }
  if (!got.head.starts_with("HTTP/1.1 200")) throw std::runtime_error(got.head + std::string(got.body));
  return got;
}

}  // namespace strew::load
