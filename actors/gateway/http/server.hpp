#pragma once

#include "actors/framework/service.hpp"
#include "actors/gateway/gateway.hpp"
#include "actors/gateway/http/stream.hpp"

namespace strew {

/// The service of one event loop.
class stream_service : public service {
public:
  using service::service;

  /// Has the connection for its whole life. If it is `one_too_many`, it should say so and end.
  virtual task<> serve(std::unique_ptr<byte_stream> stream, bool one_too_many) = 0;
};

using stream_service_factory = std::function<std::unique_ptr<stream_service>(address self)>;

/// Connections leave a quarter of the process's descriptors to the drives and to other nodes.
size_t connection_limit();

/// Listens, starts a thread with an event loop and a service for each of the settings' threads, and deals
/// connections out to them. The services' addresses have the gateway role and count from zero.
result<std::unique_ptr<gateway>> start_server(node_context& node, const gateway_settings& settings,
                                              const stream_service_factory& make_service);

}  // namespace strew
