#pragma once

#include <future>
#include <optional>
#include <strew/client.hpp>

namespace strew {

class node_context;

/// The typed actor that an embedding program talks to. Dropping this ends it, and waits for that.
class embedded_client {
public:
  embedded_client(caf::actor_system& system, node_context& node, std::optional<std::string> master_key);
  embedded_client(const embedded_client&) = delete;
  embedded_client& operator=(const embedded_client&) = delete;
  ~embedded_client();

  const api::client& handle() const { return handle_; }

private:
  api::client handle_;
  std::future<void> ended_;
};

}  // namespace strew
