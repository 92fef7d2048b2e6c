#include "actors/gateway/gateway.hpp"

#include "actors/gateway/courier/courier.hpp"
#include "actors/gateway/dispatch/session.hpp"
#include "actors/gateway/http/server.hpp"
#include "actors/gateway/lifecycle/sweeper.hpp"
#include "actors/gateway/s3/first_buckets.hpp"
#include "actors/gateway/s3/master_rotation.hpp"
#include "codec/encryption.hpp"

namespace strew {
namespace {

/// What all of a gateway's event loops share.
struct gateway_state {
  gateway_state(gateway_settings given, const memory_plan& memory)
      : settings(std::move(given)), shares(memory, connection_limit()) {}

  /// Loops share a hasher in pairs, since it does the more good the more bodies it has at once.
  s3::body_hasher& hasher_for(platform& world, uint64_t loop) {
    return hashers.try_emplace(loop / 2, world).first->second;
  }

  const gateway_settings settings;
  s3::key_shares shares;
  std::map<uint64_t, s3::body_hasher> hashers;
  request_meter meter;
  std::shared_ptr<void> courier;  ///< It uses the others, so it ends first.
};

class gateway_service final : public stream_service {
public:
  gateway_service(node_context& node, address self, std::shared_ptr<gateway_state> shared, request_gate& gate)
      : stream_service(node, self),
        shared_(std::move(shared)),
        loop_{*this,
              shared_->settings,
              shared_->shares,
              shared_->hasher_for(node.world(), self.instance),
              shared_->meter,
              gate,
              s3::directory(*this, shared_->settings),
              s3::keyring(*this, shared_->settings)} {}

  task<> serve(std::unique_ptr<byte_stream> stream, bool one_too_many) override {
    return s3::run_session(loop_, std::move(stream), one_too_many);
  }

private:
  void on_start() override {
    if (self().instance != 0) return;
    keep_running("making the first buckets",
                 [this] { return s3::make_first_buckets(*this, shared_->settings.buckets, loop_.gate); });
    keep_running("applying lifecycle rules", [this] { return s3::sweep_buckets(*this); });
    keep_running("following the master key",
                 [this] { return s3::follow_rotations(*this, shared_->settings.master_key); });
  }

  std::shared_ptr<gateway_state> shared_;
  s3::loop_state loop_;
};

}  // namespace

result<std::unique_ptr<gateway>> start_gateway(node_context& node, gateway_settings settings, request_gate& gate) {
  if (settings.root_access_key.empty() || settings.root_secret_key.empty()) {
    return fail(errc::invalid, "the gateway needs a root access key and its secret");
  }
  if (settings.master_key && settings.master_key->size() != encryption_key_bytes) {
    return fail(errc::invalid, fmt::format("the master key must have {} bytes", encryption_key_bytes));
  }
  gate.set_preparing(!settings.buckets.empty());
  const auto shared = std::make_shared<gateway_state>(std::move(settings), node.memory());
  shared->courier = s3::start_courier(node, shared->settings, shared->shares);
  return start_server(node, shared->settings,
                      [&](address self) { return std::make_unique<gateway_service>(node, self, shared, gate); });
}

}  // namespace strew
