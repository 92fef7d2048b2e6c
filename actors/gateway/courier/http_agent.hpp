#pragma once

// Outgoing HTTP, on libcurl. It speaks only HTTP/1.1 and HTTPS, follows no redirect, uses no proxy, and sends a path as
// it is given. Certificates are checked against the system's authorities, or those in SSL_CERT_FILE.

#include "actors/framework/service.hpp"
#include "actors/gateway/http/message.hpp"

namespace strew::s3 {

/// Yields the next bytes of a body, at least one. Those before have been dropped by then.
using body_source = std::function<task<buffer>()>;

struct http_call {
  std::string method{};
  std::string url{};
  fields headers{};
  uint64_t size = 0;  ///< Of the body, which only PUT and POST have.
  body_source body{};
  size_t most_reply_bytes = size_t{64} << 10U;  ///< A longer reply is cut there.
  duration patience = 30s;                      ///< The longest silence.
};

struct http_reply {
  unsigned status = 0;
  fields headers{};  ///< Names are in lower case.
  std::string body{};

  bool succeeded() const { return status / 100 == 2; }
};

/// Runs the calls of one service, on that service's thread, and keeps their connections.
class http_agent {
public:
  /// Further calls wait for one.
  static constexpr long most_connections = 256;

  http_agent();
  http_agent(const http_agent&) = delete;
  ~http_agent();

  /// Any status is a reply. Fails as the body's source does; with `timeout` if the whole request has left, and so may
  /// yet be carried out; and otherwise with `unavailable`.
  task<http_reply> send(service& self, http_call call);

  // For the thread's loop.

  /// Until a call can go on, `interrupt` is called, or that time has passed.
  void wait(duration longest);
  void advance();
  /// Any thread may call this.
  void interrupt();

private:
  class exchange;

  void* calls_ = nullptr;  ///< A CURLM.
  std::string authorities_;
};

}  // namespace strew::s3
