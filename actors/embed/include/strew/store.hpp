#pragma once

#include <caf/expected.hpp>
#include <functional>
#include <memory>
#include <optional>
#include <strew/client.hpp>
#include <string_view>

namespace strew::api {

enum class log_level : uint8_t { debug, info, warning, error };

/// Strew reads no environment variables, and writes nowhere but to its drives and to `log`.
struct options {
  struct s3_server {
    std::string listen{};  ///< HOST:PORT. Port 0 picks a free one.
    std::string access_key{};
    std::string secret_key{};
  };

  /// Called from any thread, and must not block.
  std::function<void(log_level, std::string_view)> log{};
  std::string master_key{};       ///< 64 hex digits. Needed for buckets and objects that use SSE-S3.
  std::optional<s3_server> s3{};  ///< Also serve S3, the admin API and the console, with this root key.
};

/// Where a store of one process keeps its data. Give `folder` or `drives`.
struct layout {
  std::string folder{};  ///< Holds drive-0 and on: as many as the store has, or for a new one as its policy needs.
  std::vector<std::string> drives{};
  std::string policy = "4+2";  ///< For a new store.
};

/// The shared work that a node takes on. It always serves the drives that the config file gives it.
struct roles {
  bool catalogs = true;     ///< Owns buckets, and orders their changes.
  bool monitor = true;      ///< Finds damage, and keeps the repair list.
  bool maintenance = true;  ///< Rebuilds slices.
};

/// Strew at work in your actor system: a whole store, a node of a cluster, or only a client of one.
///
/// It must end before the system does. Starting, waiting and ending block, so do them outside scheduled actors.
/// A process may hold any number.
class store {
public:
  static caf::expected<store> open(caf::actor_system& system, const layout& where, const options& how = {});

  /// Runs the node of that name in a cluster's config file. The system must have CAF's middleman.
  static caf::expected<store> join(caf::actor_system& system, const std::string& config_file, const std::string& node,
                                   const roles& takes = {}, const options& how = {});

  /// Dials the nodes in a cluster's config file, takes on no work, and leaves no trace in the cluster. With TLS, it
  /// needs the certificate that `strew certs --client NAME` makes. The system must have CAF's middleman.
  static caf::expected<store> connect(caf::actor_system& system, const std::string& config_file,
                                      const std::string& name = "client", const options& how = {});

  store(store&&) noexcept;
  store& operator=(store&&) noexcept;
  /// Fails the requests under way, stops every actor and thread, and unlocks the drives.
  ~store();

  const api::client& client() const;
  /// No error once reads and writes work. Otherwise, after `patience`, what is in the way.
  caf::error wait_until_ready(std::chrono::milliseconds patience) const;
  /// Zero if it serves no S3.
  uint16_t s3_port() const;

  /// Opaque.
  struct parts;
  explicit store(std::unique_ptr<parts> running);

private:
  std::unique_ptr<parts> parts_;
};

}  // namespace strew::api
