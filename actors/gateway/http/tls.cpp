#include "actors/gateway/http/tls.hpp"

#include <openssl/err.h>
#include <openssl/ssl.h>

#include <ctime>
#include <system_error>

#include "actors/framework/service.hpp"

namespace strew {
namespace {

/// The root cause of this thread's latest OpenSSL failure.
std::string tls_reason() {
  const auto code = ERR_get_error();
  ERR_clear_error();
  if (ERR_SYSTEM_ERROR(code)) return std::generic_category().message(ERR_GET_REASON(code));
  const char* reason = ERR_reason_error_string(code);
  return reason == nullptr ? "the connection was closed" : reason;
}

class tls_stream final : public byte_stream {
public:
  tls_stream(service& owner, std::unique_ptr<socket_stream> socket, SSL_CTX* context)
      : owner_(owner), socket_(std::move(socket)), session_(SSL_new(context), SSL_free) {
    if (!session_ || SSL_set_fd(session_.get(), socket_->descriptor()) != 1) throw std::bad_alloc();
    SSL_set_accept_state(session_.get());
  }

  task<size_t> read(std::span<char> into, instant deadline) override {
    if (ended_) co_return co_await socket_->read(into, deadline);  // only to be dropped
    CO_OK(co_await take_turns());
    for (size_t count = 0;;) {
      ERR_clear_error();
      if (SSL_read_ex(session_.get(), into.data(), into.size(), &count) == 1) co_return count;
      if (SSL_get_error(session_.get(), 0) == SSL_ERROR_ZERO_RETURN) co_return size_t{0};
      CO_OK(co_await wait_to_retry(deadline));
    }
  }

  task<> write(std::span<const std::string_view> parts, duration patience) override {
    // Each write is at least one record and one packet, so a head and a small body are joined first.
    std::string joined;
    for (; !parts.empty() && joined.size() + parts.front().size() <= record_bytes; parts = parts.subspan(1)) {
      joined += parts.front();
    }
    CO_OK(co_await write_all(joined, patience));
    for (const auto part : parts) CO_OK(co_await write_all(part, patience));
    co_return done{};
  }

  void end_writing() override {
    if (!broken_) SSL_shutdown(session_.get());
    ended_ = true;
    socket_->end_writing();
  }

  const std::string& peer() const override { return socket_->peer(); }
  std::string_view tls_version() const override {
    return SSL_version(session_.get()) == TLS1_2_VERSION ? "1.2" : "1.3";
  }

private:
  static constexpr size_t record_bytes = 16384;
  static constexpr unsigned reads_per_turn = 32;

  task<> write_all(std::string_view bytes, duration patience) {
    if (broken_) co_return fail(errc::io, "the TLS session has failed");
    while (!bytes.empty()) {
      size_t count = 0;
      ERR_clear_error();
      if (SSL_write_ex(session_.get(), bytes.data(), bytes.size(), &count) == 1) {
        bytes.remove_prefix(count);
      } else {
        CO_OK(co_await wait_to_retry(owner_.now() + patience));
      }
    }
    co_return done{};
  }

  task<> wait_to_retry(instant deadline) {
    const int why = SSL_get_error(session_.get(), 0);
    if (why == SSL_ERROR_WANT_READ) co_return co_await socket_->wait(socket_stream::readiness::readable, deadline);
    if (why == SSL_ERROR_WANT_WRITE) co_return co_await socket_->wait(socket_stream::readiness::writable, deadline);
    broken_ = true;
    co_return fail(errc::io, "TLS failed: " + tls_reason());
  }

  /// A fast sender never makes a read wait, so now and then one goes through the event loop regardless.
  task<> take_turns() {
    if (++reads_ % reads_per_turn != 0) co_return done{};
    co_return co_await owner_.sleep(1ns);
  }

  service& owner_;
  std::unique_ptr<socket_stream> socket_;
  std::unique_ptr<SSL, decltype(&SSL_free)> session_;
  unsigned reads_ = 0;
  bool broken_ = false;
  bool ended_ = false;
};

}  // namespace

validity validity_of(const X509& certificate) {
  const auto time_of = [](const ASN1_TIME* stated) -> wall_time {
    std::tm parts{};
    return ASN1_TIME_to_tm(stated, &parts) == 1 ? ::timegm(&parts) * wall_second : 0;
  };
  return {time_of(X509_get0_notBefore(&certificate)), time_of(X509_get0_notAfter(&certificate))};
}

validity tls_context::valid() const {
  return validity_of(*SSL_CTX_get0_certificate(context_.get()));
}

result<tls_context> tls_context::load(const std::string& cert_file, const std::string& key_file) {
  if (cert_file.empty() || key_file.empty()) return fail(errc::invalid, "HTTPS needs both a certificate and its key");
  tls_context made;
  made.context_.reset(SSL_CTX_new(TLS_server_method()), SSL_CTX_free);
  auto* context = made.context_.get();
  if (context == nullptr) return fail(errc::internal, "cannot start TLS: " + tls_reason());
  SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
  // HTTP frames its own bodies, so a missing goodbye hides nothing.
  SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_IGNORE_UNEXPECTED_EOF);
  SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_RELEASE_BUFFERS);
  SSL_CTX_set_read_ahead(context, 1);
  SSL_CTX_set_default_passwd_cb(context, [](char*, int, int, void*) { return 0; });  // never prompt
  if (SSL_CTX_use_certificate_chain_file(context, cert_file.c_str()) != 1) {
    return fail(errc::invalid, fmt::format("cannot use the TLS certificate {}: {}; give a readable PEM file", cert_file,
                                           tls_reason()));
  }
  if (SSL_CTX_use_PrivateKey_file(context, key_file.c_str(), SSL_FILETYPE_PEM) != 1 ||
      SSL_CTX_check_private_key(context) != 1) {
    return fail(errc::invalid, fmt::format("cannot use the TLS key {}: {}; give the unencrypted PEM key of {}",
                                           key_file, tls_reason(), cert_file));
  }
  return made;
}

std::unique_ptr<byte_stream> tls_context::wrap(service& owner, std::unique_ptr<socket_stream> socket) const {
  return std::make_unique<tls_stream>(owner, std::move(socket), context_.get());
}

}  // namespace strew
