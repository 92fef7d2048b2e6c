#pragma once

// A cluster's own certificate authority. Its folder holds ca.crt and ca.key, and NAME.crt and NAME.key for each node.

#include <memory>
#include <vector>

#include "actors/config/config.hpp"

struct ssl_ctx_st;
struct x509_st;

namespace strew {

/// Makes whatever the folder lacks for the config's nodes and these clients, and changes nothing that is there.
/// Yields the files it made.
result<std::vector<std::string>> make_certificates(const cluster_config& config,
                                                   const std::vector<std::string>& clients = {});

/// A node's certificate, key and authority, checked against each other and the time of day.
struct tls_identity {
  std::shared_ptr<ssl_ctx_st> context;  ///< For either end of a connection. It demands a certificate of the other.
  wall_time end = 0;                    ///< Of the certificate or its authority's, whichever is sooner.
};

result<tls_identity> load_identity(const std::string& folder, const std::string& node);

/// The node that a certificate was made for.
std::string certified_name(const x509_st& certificate);

/// Why the latest OpenSSL call on this thread failed. It clears that state.
std::string take_openssl_failure();

}  // namespace strew
