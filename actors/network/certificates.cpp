#include "actors/network/certificates.hpp"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <openssl/err.h>
#include <openssl/pem.h>
#include <openssl/ssl.h>
#include <openssl/x509v3.h>
#include <unistd.h>

#include <array>
#include <functional>

#include "actors/gateway/http/text.hpp"
#include "actors/gateway/http/tls.hpp"
#include "actors/os/files.hpp"
#include "codec/digest.hpp"
#include "messages/ids.hpp"

namespace strew {
namespace {

constexpr int authority_days = 30 * 365;
constexpr int node_days = 10 * 365;

using x509_ptr = std::shared_ptr<X509>;
using pkey_ptr = std::shared_ptr<EVP_PKEY>;
using bio_ptr = std::unique_ptr<BIO, decltype(&BIO_free)>;
using extension_list = std::vector<std::pair<int, std::string>>;

struct signer {
  x509_ptr certificate;  ///< Null while the authority signs its own.
  pkey_ptr key;
};

bool file_exists(const std::string& path) {
  return ::access(path.c_str(), F_OK) == 0;
}

template <class T>
result<std::shared_ptr<T>> read_pem(const std::string& path, T* (*parse)(BIO*, T**, pem_password_cb*, void*),
                                    void (*release)(T*)) {
  TRY(const auto text, read_text_file(path));
  const bio_ptr source(BIO_new_mem_buf(text.data(), static_cast<int>(text.size())), BIO_free);
  const auto no_passphrase = [](char*, int, int, void*) { return 0; };
  std::shared_ptr<T> parsed(parse(source.get(), nullptr, no_passphrase, nullptr), release);
  if (!parsed) return fail(errc::corrupt, fmt::format("{} is not usable PEM ({})", path, take_openssl_failure()));
  return parsed;
}

result<x509_ptr> read_certificate(const std::string& path) {
  return read_pem(path, PEM_read_bio_X509, X509_free);
}

result<pkey_ptr> read_private_key(const std::string& path) {
  return read_pem(path, PEM_read_bio_PrivateKey, EVP_PKEY_free);
}

result<> write_pem(const std::string& path, unsigned mode, const std::function<int(BIO*)>& write) {
  const bio_ptr sink(BIO_new(BIO_s_mem()), BIO_free);
  if (write(sink.get()) != 1) return fail(errc::io, fmt::format("cannot make {}: {}", path, take_openssl_failure()));
  char* text = nullptr;
  const size_t size = BIO_get_mem_data(sink.get(), &text);
  return create_file(path, {text, size}, mode);
}

result<x509_ptr> issue(const std::string& name, EVP_PKEY& key, const signer& by, int days,
                       const extension_list& extensions) {
  x509_ptr made(X509_new(), X509_free);
  X509* issuer = by.certificate ? by.certificate.get() : made.get();
  const auto serial = parse_hex_id(to_hex(secure_random(8))).value_or(0) | 1U;
  // It starts a day early, for hosts whose clocks are behind.
  bool good = X509_set_version(made.get(), X509_VERSION_3) == 1 &&
              ASN1_INTEGER_set_uint64(X509_get_serialNumber(made.get()), serial) == 1 &&
              X509_time_adj_ex(X509_getm_notBefore(made.get()), -1, 0, nullptr) != nullptr &&
              X509_time_adj_ex(X509_getm_notAfter(made.get()), days, 0, nullptr) != nullptr &&
              X509_NAME_add_entry_by_NID(X509_get_subject_name(made.get()), NID_commonName, MBSTRING_UTF8,
                                         reinterpret_cast<const unsigned char*>(name.c_str()), -1, -1, 0) == 1 &&
              X509_set_issuer_name(made.get(), X509_get_subject_name(issuer)) == 1 &&
              X509_set_pubkey(made.get(), &key) == 1;
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer, made.get(), nullptr, nullptr, 0);
  for (const auto& [kind, value] : extensions) {
    auto* extension = X509V3_EXT_conf_nid(nullptr, &context, kind, value.c_str());
    good = good && extension != nullptr && X509_add_ext(made.get(), extension, -1) == 1;
    X509_EXTENSION_free(extension);
  }
  if (!good || X509_sign(made.get(), by.key.get(), EVP_sha256()) == 0) {
    return fail(errc::io, fmt::format("cannot make a certificate for {}: {}", name, take_openssl_failure()));
  }
  return made;
}

/// Nodes know each other by name. The hosts are listed so that the same certificate can also serve HTTPS.
std::string alternative_names(const cluster_config::ports& ports) {
  std::string names;
  for (const auto& place : {ports.address, ports.s3.value_or(ports.address)}) {
    const std::string host(cut(place.host, '%').first);
    const bool numeric = host.find(':') != std::string::npos || ::inet_addr(host.c_str()) != INADDR_NONE;
    if (host == "0.0.0.0" || host == "::" || names.ends_with(":" + host)) continue;
    names += fmt::format("{}{}:{}", names.empty() ? "" : ",", numeric ? "IP" : "DNS", host);
  }
  return names;
}

class certificate_maker {
public:
  explicit certificate_maker(const cluster_config& config) : config_(config) {}

  result<std::vector<std::string>> run(const std::vector<std::string>& clients) {
    for (const auto& name : clients) TRY_OK(check_node_name(name));
    if (!file_exists(path_of("ca.crt"))) TRY_OK(make_authority());
    for (size_t i = 0; i < config_.nodes.size(); ++i) {
      const auto& name = config_.settings.nodes[i].name;
      if (!file_exists(path_of(name + ".crt"))) TRY_OK(certify(name, alternative_names(config_.nodes[i])));
    }
    for (const auto& name : clients) {
      if (!file_exists(path_of(name + ".crt"))) TRY_OK(certify(name, "DNS:" + name + ".invalid"));
    }
    return made_;
  }

private:
  std::string path_of(std::string_view file) const { return fmt::format("{}/{}", config_.tls_folder, file); }

  result<pkey_ptr> key_for(const std::string& name) {
    const auto path = path_of(name + ".key");
    if (file_exists(path)) return read_private_key(path);
    pkey_ptr key(EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256"), EVP_PKEY_free);
    TRY_OK(write_pem(path, 0600, [&](BIO* sink) {
      return key ? PEM_write_bio_PrivateKey(sink, key.get(), nullptr, nullptr, 0, nullptr, nullptr) : 0;
    }));
    made_.push_back(path);
    return key;
  }

  result<> keep(const std::string& name, const X509& certificate) {
    made_.push_back(path_of(name + ".crt"));
    return write_pem(made_.back(), 0644, [&](BIO* sink) { return PEM_write_bio_X509(sink, &certificate); });
  }

  result<> make_authority() {
    if (config_.too_few_drives) return *config_.too_few_drives;
    for (const auto& node : config_.settings.nodes) {
      if (!file_exists(path_of(node.name + ".crt"))) continue;
      return fail(errc::conflict, fmt::format("{} has {}.crt but no ca.crt; put that back, or empty the folder to "
                                              "start again with new certificates for every node",
                                              config_.tls_folder, node.name));
    }
    TRY(const auto key, key_for("ca"));
    TRY(const auto made, issue("Strew cluster " + to_hex(secure_random(8)), *key, {nullptr, key}, authority_days,
                               {{NID_basic_constraints, "critical,CA:TRUE,pathlen:0"},
                                {NID_key_usage, "critical,keyCertSign"},
                                {NID_subject_key_identifier, "hash"}}));
    return keep("ca", *made);
  }

  result<> certify(const std::string& name, const std::string& hosts) {
    TRY(const auto authority, read_certificate(path_of("ca.crt")));
    const auto authority_key = read_private_key(path_of("ca.key"));
    if (!authority_key || X509_check_private_key(authority.get(), authority_key->get()) != 1) {
      return fail(errc::denied,
                  fmt::format("{}; node {} needs a certificate, so run this where the cluster's ca.key is",
                              authority_key ? "ca.key does not match ca.crt" : authority_key.error().message, name));
    }
    TRY(const auto key, key_for(name));
    TRY(const auto made, issue(name, *key, {authority, *authority_key}, node_days,
                               {{NID_basic_constraints, "critical,CA:FALSE"},
                                {NID_key_usage, "critical,digitalSignature"},
                                {NID_ext_key_usage, "serverAuth,clientAuth"},
                                {NID_authority_key_identifier, "keyid"},
                                {NID_subject_alt_name, hosts}}));
    return keep(name, *made);
  }

  const cluster_config& config_;
  std::vector<std::string> made_;
};

result<> check_against(X509_STORE& trusted, X509& certificate, const std::string& path) {
  const std::unique_ptr<X509_STORE_CTX, decltype(&X509_STORE_CTX_free)> check(X509_STORE_CTX_new(),
                                                                              X509_STORE_CTX_free);
  X509_STORE_CTX_init(check.get(), &trusted, &certificate, nullptr);
  if (X509_verify_cert(check.get()) == 1) return done{};
  ERR_clear_error();
  return fail(errc::denied, fmt::format("{} is not valid under the ca.crt beside it ({})", path,
                                        X509_verify_cert_error_string(X509_STORE_CTX_get_error(check.get()))));
}

result<tls_identity> assemble_identity(const std::string& folder, const std::string& node) {
  const auto path = fmt::format("{}/{}.crt", folder, node);
  TRY(const auto authority, read_certificate(folder + "/ca.crt"));
  TRY(const auto certificate, read_certificate(path));
  TRY(const auto key, read_private_key(fmt::format("{}/{}.key", folder, node)));
  if (const auto name = certified_name(*certificate); name != node) {
    return fail(errc::denied, fmt::format("{} was made for node \"{}\"", path, name));
  }
  tls_identity identity{{SSL_CTX_new(TLS_method()), SSL_CTX_free}};
  auto* context = identity.context.get();
  if (context == nullptr) return fail(errc::io, "cannot set up TLS: " + take_openssl_failure());
  X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.get());
  TRY_OK(check_against(*SSL_CTX_get_cert_store(context), *certificate, path));
  if (SSL_CTX_use_cert_and_key(context, certificate.get(), key.get(), nullptr, 1) != 1) {
    return fail(errc::denied, fmt::format("{}.key does not go with {} ({})", node, path, take_openssl_failure()));
  }
  SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION);
  SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256:TLS_AES_256_GCM_SHA384:TLS_CHACHA20_POLY1305_SHA256");
  SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, nullptr);
  SSL_CTX_set_num_tickets(context, 0);
  identity.end = std::min(validity_of(*certificate).end, validity_of(*authority).end);
  return identity;
}

}  // namespace

result<std::vector<std::string>> make_certificates(const cluster_config& config,
                                                   const std::vector<std::string>& clients) {
  return certificate_maker(config).run(clients);
}

result<tls_identity> load_identity(const std::string& folder, const std::string& node) {
  auto identity = assemble_identity(folder, node);
  if (identity) return identity;
  return fail(identity.error().code,
              fmt::format("{0}; this host needs the certificate files ca.crt, {1}.crt and {1}.key that `strew certs` "
                          "makes (to renew {1}.crt, remove it first)",
                          identity.error().message, node));
}

std::string certified_name(const X509& certificate) {
  std::array<char, 256> name{};
  const int length = X509_NAME_get_text_by_NID(X509_get_subject_name(&certificate), NID_commonName, name.data(),
                                               static_cast<int>(name.size()));
  return {name.data(), static_cast<size_t>(std::max(length, 0))};
}

std::string take_openssl_failure() {
  const char* reason = ERR_reason_error_string(ERR_peek_error());
  ERR_clear_error();
  return reason == nullptr ? "no reason given" : reason;
}

}  // namespace strew
