#include "actors/startup/running_node.hpp"

#include <thread>

#include "actors/framework/board.hpp"
#include "actors/monitor/certificate_warnings.hpp"
#include "actors/os/host_limits.hpp"
#include "actors/smart/watcher.hpp"
#include "actors/start_roles.hpp"
#include "codec/checksum.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {
namespace {

/// Obstacles that pass sooner are the ordinary steps of starting.
constexpr duration obstacle_worth_logging = 1s;

std::string certified_part(const std::string& name) {
  return name.substr(0, name.find(guest_mark));
}

node_plan with_memory(node_plan plan) {
  if (!plan.memory) plan.memory = default_memory_budget();
  return plan;
}

index_settings indexes_of(const node_plan& plan) {
  // Some are added while it runs.
  const size_t drives = std::max<size_t>(plan.drives().size() + 1, default_drive_count);
  return {plan.index_folder, memory_plan(plan.memory.value_or(0)).drive_indexes / drives};
}

}  // namespace

result<std::unique_ptr<running_node>> running_node::start(caf::actor_system& system, logger& log, node_plan plan) {
  auto node = std::make_unique<running_node>(system, log, std::move(plan));
  TRY_OK(node->open(system));
  return node;
}

running_node::running_node(caf::actor_system& system, logger& log, node_plan plan)
    : plan_(with_memory(std::move(plan))),
      disks_(make_posix_file_system(indexes_of(plan_))),
      world_(system),
      context_(plan_.name, world_, log, memory_plan(plan_.memory.value_or(0)), std::thread::hardware_concurrency()) {
  buffer::limit_pool(context_.memory().idle_buffers);
}

running_node::~running_node() {
  smart_.reset();
  gateway_.reset();
  link_.reset();
  context_.routes().close();
  world_.await_stopped();
}

result<> running_node::open(caf::actor_system& system) {
  TRY(const auto present, check_drives(plan_));
  if (plan_.link && !plan_.tls_folder.empty()) TRY_OK(load_cluster_certificate());
  if (plan_.gateway) {
    TRY(gateway_, start_gateway(context_, *plan_.gateway, gate_));
  }
  if (plan_.link) {
    if (plan_.gateway) plan_.link->root_key_hint = hash64(plan_.gateway->root_access_key);
    TRY(link_, start_link(system, context_, *plan_.link));
  }
  plan_.settings.gateway = plan_.gateway.has_value();
  post_certificates();
  for (const auto& drive : present) forget_old_mounts(plan_.notes_folder, drive);
  note_drives(plan_.drives());
  start_roles(context_, plan_.settings, *disks_);
  if (plan_.reads_smart) smart_ = std::make_unique<smart_watcher>(context_);
  return done{};
}

void running_node::note_drives(const std::vector<std::string>& drives) {
  if (const auto noted = note_mounts(plan_.notes_folder, drives); !noted) {
    context_.log().warn(
        "cannot note where the drives are mounted ({}), so a start without them would make a new store; set "
        "XDG_STATE_HOME to a folder that this user can write",
        noted.error().message);
  }
}

std::optional<host_port> running_node::s3_address() const {
  if (!plan_.gateway) return std::nullopt;
  return host_port{plan_.gateway->host, gateway_->port()};
}

void running_node::warn_of_certificates() {
  std::set<std::string> present;
  for (auto& warning :
       certificate_warnings(certified_part(plan_.name), context_.board().certificates(), world_.wall())) {
    if (!certificate_warnings_.contains(warning.text)) context_.log().warn("{}", warning.text);
    present.insert(std::move(warning.text));
  }
  certificate_warnings_ = std::move(present);
}

void running_node::post_certificates() {
  context_.board().post(
      certificate_ends{plan_.link ? plan_.link->tls.end : 0, gateway_ ? gateway_->certificate_end() : 0});
  warn_of_certificates();
}

result<> running_node::load_cluster_certificate() {
  TRY(plan_.link->tls, load_identity(plan_.tls_folder, certified_part(plan_.name)));
  return done{};
}

void running_node::report_changes() {
  warn_of_certificates();
  const auto now = world_.now();
  if (auto obstacle = context_.board().obstacle(); obstacle != obstacle_) {
    if (obstacle_.empty()) obstacle_since_ = now;
    obstacle_ = std::move(obstacle);
  }
  if (reported_ == obstacle_ || (!obstacle_.empty() && now - obstacle_since_ < obstacle_worth_logging)) return;
  reported_ = obstacle_;
  obstacle_since_ = now;
  if (!obstacle_.empty()) return context_.log().warn("not ready: {}", obstacle_);
  compare_policy();
  context_.log().info("ready");
}

void running_node::compare_policy() {
  const auto known = context_.board().map();
  if (!known || known->map.policies.empty() || !std::exchange(plan_.policy_given, false)) return;
  const policy stored{known->map.policies[0].k, known->map.policies[0].m};
  if (stored == plan_.settings.standard) return;
  context_.log().warn(
      "this store keeps its policy {}: the policy {} that it was started with applies only to a new "
      "store; `strew policy convert` changes it",
      to_string(stored), to_string(plan_.settings.standard));
}

}  // namespace strew
