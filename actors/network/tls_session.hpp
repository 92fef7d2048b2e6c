#pragma once

#include <vector>

#include "actors/network/certificates.hpp"

struct ssl_st;

namespace strew {

/// One end of a TLS connection, as a function from bytes to bytes.
///
/// CAF's own TLS takes one identity for a whole actor system, and tells neither who a peer is nor why it was refused.
class tls_session {
public:
  tls_session(const tls_identity& identity, bool dialled);

  /// Takes bytes from the network, and yields the plain bytes in them, valid until the next call.
  result<std::string_view> decrypt(std::string_view input);
  bool established() const;
  /// Only once it is established.
  void encrypt(std::string_view plain);
  /// Appends what is due to the network: the handshake, encrypted bytes, or an alert after a failure.
  void take_output(std::vector<char>& output);

  /// The name in the peer's verified certificate.
  std::string peer_name() const;

private:
  error failure();

  std::shared_ptr<ssl_st> ssl_;
  std::vector<char> plain_;
  bool heard_ = false;
};

}  // namespace strew
