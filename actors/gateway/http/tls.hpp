#pragma once

#include <memory>

#include "actors/gateway/http/stream.hpp"

struct ssl_ctx_st;
struct x509_st;

namespace strew {

class service;

struct validity {
  wall_time begin = 0;
  wall_time end = 0;
};

validity validity_of(const x509_st& certificate);

/// A server's certificate and key. Any thread may use it.
class tls_context {
public:
  static result<tls_context> load(const std::string& cert_file, const std::string& key_file);

  validity valid() const;

  /// The handshake happens within the first read. The thread must have SIGPIPE blocked.
  std::unique_ptr<byte_stream> wrap(service& owner, std::unique_ptr<socket_stream> socket) const;

private:
  std::shared_ptr<ssl_ctx_st> context_;
};

}  // namespace strew
