#pragma once

// The network between nodes.

#include <memory>

#include "actors/framework/node_context.hpp"
#include "actors/network/certificates.hpp"

namespace caf {
class actor_system;
}

namespace strew {

/// A guest is a client that is no node of the cluster. Its name is that of its certificate, this, and random digits.
constexpr char guest_mark = '#';

struct link_settings {
  struct peer {
    std::string name;
    host_port address;
  };

  std::optional<host_port> bind{};  ///< Without one, the node only dials.
  std::string address{};            ///< Where peers are told to dial it.
  std::vector<peer> peers{};        ///< To begin with. Others are learned from the map and from those who dial.
  tls_identity tls{};               ///< Without a context, the link keeps to loopback.
  uint64_t root_key_hint = 0;
};

/// Keeps a node connected to its peers. Dropping it closes every connection, and must come while the node exists.
class node_link {
public:
  virtual ~node_link() = default;
  /// Takes the settings' peers and certificates for the connections that are made from now on.
  virtual void reconfigure(const link_settings& settings) = 0;
};

/// Becomes the node's way out. A request that cannot be sent, or whose connection breaks, fails at once with
/// `unavailable`, or with `overloaded` if too much is waiting for that peer. The system must have CAF's middleman.
result<std::unique_ptr<node_link>> start_link(caf::actor_system& system, node_context& node, link_settings settings);

}  // namespace strew
