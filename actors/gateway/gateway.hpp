#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "actors/gateway/http/ip_network.hpp"
#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew {

class node_context;
class request_gate;

/// What is counted and logged of a request. It never includes the query, which may hold a signature or a key.
struct finished_request {
  std::string_view id, peer, user, method, path;  ///< The path is as it was sent. The user is empty if anonymous.
  std::string_view operation;                     ///< A literal: S3's name for it, "Admin" or "Unknown".
  unsigned status = 0;
  uint64_t received_bytes = 0;  ///< These two are of bodies.
  uint64_t sent_bytes = 0;
  double seconds = 0;
};

struct gateway_settings {
  std::string host = "127.0.0.1";  ///< A name or an address to listen on; IPv6 without brackets.
  uint16_t port = 9000;            ///< Zero picks a free one.
  std::string tls_cert{};          ///< PEM files. With both, the gateway speaks HTTPS only.
  std::string tls_key{};
  std::string root_access_key{};
  std::string root_secret_key{};
  std::optional<std::string> master_key{};  ///< 32 raw bytes. Enables SSE-S3, and seals the secrets of new keys.
  std::vector<std::string> domains{};       ///< BUCKET.DOMAIN names a bucket. `localhost` always counts as one.
  std::vector<ip_network> proxies{};        ///< Those whose word is taken for a client's address and scheme.
  unsigned threads = 0;                     ///< Event loops. Zero chooses by the number of cores.
  std::string metrics_token{};              ///< If set, a bearer token that may read the metrics.
  std::vector<std::string> buckets{};       ///< Made for the root key, if they are missing, before the node is ready.
  std::function<void(const finished_request&)> access_log{};  ///< If set, called on any of the gateway's threads.
};

/// A node's HTTP server: S3, and the admin API under `/-/`. Its destructor drops every connection and joins its
/// threads, and must run while the node still exists.
class gateway {
public:
  virtual ~gateway() = default;
  /// The port it listens on.
  virtual uint16_t port() const = 0;
  /// When its certificate ends. Zero without HTTPS.
  virtual wall_time certificate_end() const = 0;
  /// Reads the certificate and its key again, for new connections. If they are not usable `now`, it keeps the old.
  virtual result<> reload_certificate(wall_time now) = 0;
};

/// Listens at once, and answers 503 until the node can serve. A failure is one line for the operator. The gate
/// must outlive it.
result<std::unique_ptr<gateway>> start_gateway(node_context& node, gateway_settings settings, request_gate& gate);

}  // namespace strew
