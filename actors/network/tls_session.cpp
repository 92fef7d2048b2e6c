#include "actors/network/tls_session.hpp"

#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/ssl.h>

#include "actors/network/packets.hpp"

namespace strew {

tls_session::tls_session(const tls_identity& identity, bool dialled) : ssl_(SSL_new(identity.context.get()), SSL_free) {
  INVARIANT(ssl_ != nullptr);
  SSL_set_bio(ssl_.get(), BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
  (dialled ? SSL_set_connect_state : SSL_set_accept_state)(ssl_.get());
  ERR_clear_error();
  SSL_do_handshake(ssl_.get());
}

result<std::string_view> tls_session::decrypt(std::string_view input) {
  if (!std::exchange(heard_, true) && input.starts_with(link_magic[0])) {
    // OpenSSL would hang up in silence. A "handshake failure" alert lets the other side say what is wrong, too.
    constexpr std::string_view alert("\x15\x03\x03\x00\x02\x02\x28", 7);
    BIO_write(SSL_get_wbio(ssl_.get()), alert.data(), static_cast<int>(alert.size()));
    return fail(errc::denied, "it does not use TLS, so it has no certificate; give every node the same config file");
  }
  ERR_clear_error();
  BIO_write(SSL_get_rbio(ssl_.get()), input.data(), static_cast<int>(input.size()));
  // Room for all of this input, and for a record that the input before it began.
  plain_.resize(std::max(plain_.size(), input.size() + SSL3_RT_MAX_PACKET_SIZE));
  size_t filled = 0;
  for (size_t got = 0; SSL_read_ex(ssl_.get(), plain_.data() + filled, plain_.size() - filled, &got) == 1;) {
    filled += got;
  }
  if (SSL_get_error(ssl_.get(), 0) == SSL_ERROR_SSL) return failure();
  return std::string_view(plain_.data(), filled);
}

error tls_session::failure() {
  constexpr std::string_view advice = "all nodes need certificates from one `strew certs` folder, and the right time";
  const bool told = ERR_GET_REASON(ERR_peek_error()) > SSL_AD_REASON_OFFSET &&
                    ERR_GET_REASON(ERR_peek_error()) <= SSL_AD_REASON_OFFSET + UINT8_MAX;
  const auto reason = take_openssl_failure();
  if (const auto verdict = SSL_get_verify_result(ssl_.get()); verdict != X509_V_OK) {
    return fail(errc::denied, fmt::format("its certificate is not valid under this cluster's CA ({}); {}",
                                          X509_verify_cert_error_string(verdict), advice));
  }
  return fail(errc::denied,
              fmt::format("{} ({}); {}", told ? "it refused this node's certificate" : "TLS failed", reason, advice));
}

bool tls_session::established() const {
  return SSL_is_init_finished(ssl_.get()) == 1;
}

void tls_session::encrypt(std::string_view plain) {
  // Writing to memory fails only after the session has, which `decrypt` reports.
  SSL_write(ssl_.get(), plain.data(), static_cast<int>(plain.size()));
}

void tls_session::take_output(std::vector<char>& output) {
  BIO* pending = SSL_get_wbio(ssl_.get());
  const size_t size = BIO_ctrl_pending(pending);
  output.resize(output.size() + size);
  BIO_read(pending, output.data() + output.size() - size, static_cast<int>(size));
}

std::string tls_session::peer_name() const {
  const X509* certificate = SSL_get0_peer_certificate(ssl_.get());
  return certificate == nullptr ? "" : certified_name(*certificate);
}

}  // namespace strew
