#include <strew/store.hpp>
#include <thread>

#include "actors/config/keys.hpp"
#include "actors/embed/client_actor.hpp"
#include "actors/embed/errors.hpp"
#include "actors/framework/board.hpp"
#include "actors/startup/running_node.hpp"

namespace strew {

struct api::store::parts final : logger {
  void write(strew::log_level level, std::string_view line) override {
    if (sink) sink(static_cast<api::log_level>(level), line);
  }

  std::function<void(api::log_level, std::string_view)> sink;
  std::unique_ptr<running_node> node;
  std::optional<embedded_client> client;
};

namespace {

constexpr duration readiness_poll = 10ms;

result<node_plan> plan_for_layout(const api::layout& where) {
  TRY(const auto standard, policy_from(where.policy));
  if (where.folder.empty() == where.drives.empty())
    return fail(errc::invalid, "give the store a folder, or its drives");
  if (where.folder.empty()) return plan_on_drives(where.drives, standard);
  return plan_in_folder(where.folder, std::nullopt, standard, standard.width());
}

result<api::store> start_planned(caf::actor_system& system, result<node_plan> planned, const api::options& how) {
  TRY(auto plan, std::move(planned));
  std::optional<std::string> master_key;
  if (!how.master_key.empty()) {
    TRY(master_key, parse_master_key(how.master_key, "the options"));
  }
  plan.gateway.reset();
  if (how.s3) {
    TRY(const auto place, parse_host_port(how.s3->listen));
    plan.gateway = gateway_settings{.host = place.host,
                                    .port = place.port,
                                    .root_access_key = how.s3->access_key,
                                    .root_secret_key = how.s3->secret_key,
                                    .master_key = master_key};
  }
  auto running = std::make_unique<api::store::parts>();
  running->sink = how.log;
  TRY(running->node, running_node::start(system, *running, std::move(plan)));
  running->client.emplace(system, running->node->context(), master_key);
  return api::store(std::move(running));
}

caf::expected<api::store> to_expected(result<api::store> started) {
  if (!started) return to_caf_error(started.error());
  return std::move(*started);
}

}  // namespace

namespace api {

caf::expected<store> store::open(caf::actor_system& system, const layout& where, const options& how) {
  return to_expected(start_planned(system, plan_for_layout(where), how));
}

caf::expected<store> store::join(caf::actor_system& system, const std::string& config_file, const std::string& node,
                                 const roles& takes, const options& how) {
  auto plan = plan_from_config(config_file, node);
  for (const auto& [taken, work] :
       {std::pair(takes.catalogs, duty::catalogs), std::pair(takes.monitor, duty::monitoring),
        std::pair(takes.maintenance, duty::repairs)}) {
    if (plan && !taken) plan->settings.declined.push_back(work);
  }
  return to_expected(start_planned(system, std::move(plan), how));
}

caf::expected<store> store::connect(caf::actor_system& system, const std::string& config_file, const std::string& name,
                                    const options& how) {
  return to_expected(start_planned(system, plan_for_guest(config_file, name), how));
}

store::store(std::unique_ptr<parts> running) : parts_(std::move(running)) {}
store::store(store&&) noexcept = default;
store& store::operator=(store&&) noexcept = default;
store::~store() = default;

const client& store::client() const {
  return parts_->client->handle();
}

caf::error store::wait_until_ready(std::chrono::milliseconds patience) const {
  for (const auto began = std::chrono::steady_clock::now();; std::this_thread::sleep_for(readiness_poll)) {
    const auto obstacle = parts_->node->context().board().obstacle();
    if (obstacle.empty()) return {};
    if (std::chrono::floor<std::chrono::milliseconds>(std::chrono::steady_clock::now() - began) >= patience) {
      return to_caf_error(fail(strew::errc::unavailable, obstacle));
    }
  }
}

uint16_t store::s3_port() const {
  return parts_->node->s3_address().value_or(host_port()).port;
}

}  // namespace api
}  // namespace strew
