#include "actors/monitor/status.hpp"

#include <algorithm>

#include "actors/framework/waiting.hpp"
#include "actors/monitor/certificate_warnings.hpp"
#include "storage/repair/store_warnings.hpp"
#include "storage/store_clock.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr duration quorum_timeout = 3s;
constexpr duration describe_timeout = 6s;
/// Nodes see a change a heartbeat or two apart, and until then seem to disagree.
constexpr duration agreement_patience = 1s;
constexpr duration agreement_pause = 100ms;

task<gathered_progress> ask_monitors(service& self, uint32_t tasks) {
  std::vector<task<describe_monitor::reply>> asked;
  const auto live = self.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (!peer.up || !peer.report.serving) continue;
    asked.push_back(self.ask(address_of<role::monitor>{id}, describe_monitor{.tasks = tasks}, describe_timeout));
  }
  CO_TRY(const auto answers, co_await await_each(std::move(asked)));

  gathered_progress gathered{.seen = sight(self, self.node().board().map()), .progress = {}, .known = coverage::full};
  const uint64_t basis = gathered.seen.basis();
  if (answers.empty()) gathered.known = coverage::partial;
  for (const auto& answer : answers) {
    if (answer) add_progress(gathered.progress, answer->progress, tasks);
    if (!answer || answer->basis != basis) gathered.known = coverage::partial;
    if (answer && answer->owed) gathered.known = std::min(gathered.known, coverage::aging);
  }
  co_return gathered;
}

/// An embedded client, which comes and goes without the store being any the worse.
bool is_only_client(const node_report& node) {
  return node.drives.empty() && node.declined == std::vector{duty::catalogs, duty::monitoring, duty::repairs};
}

/// How many nodes that are up have the drive open.
size_t copies_of(drive_id drive, const liveness& live) {
  size_t copies = 0;
  for (const auto& [id, peer] : live.nodes) {
    if (peer.up) copies += std::ranges::count(peer.report.drives, drive, &drive_report::drive);
  }
  return copies;
}

/// A name under which a node no longer runs: the map says so, or other nodes have all its drives.
bool is_former_name(const liveness::node& peer, const liveness& live, const cluster_map& map) {
  const auto elsewhere = [&](const drive_report& drive) { return copies_of(drive.drive, live) > 0; };
  if (is_removed_node(map, peer.report.name)) return true;
  return !peer.up && (std::ranges::count(map.former_nodes, peer.report.name, &former_node::name) > 0 ||
                      (!peer.report.drives.empty() && std::ranges::all_of(peer.report.drives, elsewhere)));
}

/// Whether the path holds a drive that has been forgotten, or nothing that works where one was.
bool is_forgotten(const cluster_map& map, const std::string& node, const drive_report& report) {
  return std::ranges::any_of(map.drives, [&](const drive_entry& drive) {
    const bool there = drive.node == node && drive.path == report.path && drive.replaced_by == drive_id{};
    return drive.forgotten && (drive.id == report.drive || (there && report.condition != drive_condition::working));
  });
}

const char* why_not_seen(const liveness& live, node_id node) {
  if (!live.up(node)) return "its node is down";
  const node_report& report = live.nodes.at(node).report;
  if (!report.drives_withheld) return "it is not at its path";
  return report.stopping ? "its node is down" : "its node is not ready";
}

/// Adds the nodes, and what they say of paths that hold no working drive.
void add_nodes(store_status& status, const liveness& live, const cluster_map& map) {
  for (const auto& [id, peer] : live.nodes) {
    if (is_only_client(peer.report) || is_former_name(peer, live, map)) continue;
    status.nodes.push_back({.name = peer.report.name, .zone = peer.report.zone, .up = peer.up});
    for (const drive_report& report : peer.report.drives) {
      if (!peer.up) break;
      const auto at_path = [&](const drive_status& drive) {
        const bool there = drive.node == peer.report.name && drive.path == report.path;
        return drive.id == report.drive || (there && report.condition != drive_condition::working);
      };
      const auto listed = std::ranges::find_if(status.drives.rbegin(), status.drives.rend(), at_path);
      if (listed != status.drives.rend()) {
        if (listed->problem.empty()) listed->problem = report.problem;
        continue;
      }
      if (is_forgotten(map, peer.report.name, report)) continue;
      const bool working = report.condition == drive_condition::working;
      status.drives.push_back({.id = working ? report.drive : drive_id{},
                               .node = peer.report.name,
                               .zone = peer.report.zone,
                               .path = report.path,
                               .state = working ? drive_state::online : drive_state::offline,
                               .used_bytes = report.used_bytes,
                               .free_bytes = report.free_bytes,
                               .capacity_bytes = report.capacity_bytes,
                               .errors = report.errors,
                               .problem = report.problem});
    }
  }
  for (drive_status& drive : status.drives) {
    if (!drive.problem.empty() || live.find(drive.id) != nullptr || drive.state == drive_state::abandoned) continue;
    drive.problem = why_not_seen(live, node_id_of(drive.node));
    if (drive.id != drive_id{} && copies_of(drive.id, live) > 1) drive.problem = "it is present twice; remove the copy";
  }
  std::ranges::sort(status.nodes, {}, &node_status::name);
}

void add_clocks(store_status& status, const node_context& node, const liveness& live) {
  const wall_time store_origin = node.time() - node.world().since_boot().uptime;
  for (const auto& [id, peer] : live.nodes) {
    auto complaint = peer.up ? clock_complaint(peer.report.name, peer.clock_origin - store_origin) : std::nullopt;
    if (complaint) complain(status, std::move(*complaint));
  }
  if (auto late = expiry_complaint(node.time() - node.expiring_time())) status.warnings.push_back(std::move(*late));
}

void add_certificates(store_status& status, const liveness& live, wall_time now) {
  for (const auto& [id, peer] : live.nodes) {
    if (!peer.up) continue;
    for (auto& warning : certificate_warnings(peer.report.name, peer.report.certificates, now)) {
      if (warning.ended) status.health = std::max(status.health, health::degraded);
      status.warnings.push_back(std::move(warning.text));
    }
  }
}

store_status status_without_quorum(service& self, const error& why) {
  store_status status;
  const auto known = self.node().board().map();
  if (known) {
    const sight seen(self, known);
    status = describe_store(seen.map(), seen.known->records(), seen.drives, {}, coverage::full);
  }
  const std::string obstacle = self.node().board().obstacle();
  status.health = health::unavailable;
  status.outlook = repair_outlook::blocked;
  status.surveyed = false;
  status.activity.clear();
  status.progress.obstacles = {obstacle.empty() ? why.message : obstacle};
  add_nodes(status, *self.node().board().live(), known ? known->map : cluster_map());
  return status;
}

}  // namespace

task<gathered_progress> gather_progress(service& self, uint32_t tasks) {
  const instant deadline = self.now() + agreement_patience;
  while (true) {
    CO_TRY(auto gathered, co_await ask_monitors(self, tasks));
    if (gathered.known != coverage::partial || self.now() >= deadline) co_return gathered;
    CO_OK(co_await self.sleep(agreement_pause));
  }
}

task<store_status> collect_status(service& self, uint32_t tasks) {
  gather<map_ptr> check(self);
  check.add(0, verified_map(self));
  const auto verified = co_await check.next(self.now() + quorum_timeout);
  if (!verified) co_return status_without_quorum(self, fail(errc::unavailable, "the cluster map has no quorum"));
  if (!verified->outcome) co_return status_without_quorum(self, verified->outcome.error());

  std::ignore = co_await self.ask(self.node().local<role::keeper>(), refresh_reports(), describe_timeout);
  CO_TRY(auto gathered, co_await gather_progress(self, tasks));
  const sight& seen = gathered.seen;
  store_status status =
      describe_store(seen.map(), seen.known->records(), seen.drives, std::move(gathered.progress), gathered.known);
  add_nodes(status, *seen.live, seen.map());
  add_clocks(status, self.node(), *seen.live);
  add_certificates(status, *seen.live, self.node().world().wall());
  co_return status;
}

}  // namespace strew
