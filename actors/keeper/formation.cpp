#include "actors/keeper/formation.hpp"

#include "actors/store_access/unit_access.hpp"
#include "storage/admission.hpp"
#include "storage/format_level.hpp"
#include "storage/placement.hpp"

namespace strew {
namespace {

error waiting_for(const std::string& what) {
  return fail(errc::unavailable, "the store has not formed yet: " + what);
}

/// The reports of the listed nodes, if all is ready.
result<std::vector<node_report>> blank_nodes(const node_settings& settings, const liveness& live) {
  std::vector<node_report> nodes;
  for (const auto& listed : settings.nodes) {
    if (!live.up(node_id_of(listed.name))) return waiting_for(fmt::format("waiting for node {}", listed.name));
    nodes.push_back(live.nodes.at(node_id_of(listed.name)).report);
    for (const auto& drive : nodes.back().drives) {
      if (drive.condition == drive_condition::absent || drive.condition == drive_condition::blank) continue;
      return waiting_for(fmt::format("drive {} on node {} is not blank: {}", drive.path, listed.name,
                                     drive.problem.empty() ? "it belongs to a store" : drive.problem));
    }
  }
  return nodes;
}

task<> format_drives(service& self, const std::vector<node_report>& nodes, cluster_id cluster) {
  std::vector<std::pair<address_of<role::unit>, format_drive>> requests;
  for (const auto& node : nodes) {
    for (const auto& drive : node.drives) {
      requests.push_back({{node_id_of(node.name), drive.unit}, {drive.drive, cluster}});
    }
  }
  const auto format_one = [&](size_t at) -> task<> {
    CO_OK(co_await self.ask(requests[at].first, requests[at].second, unit_timeout));
    co_return done{};
  };
  co_return co_await for_each_index(requests.size(), requests.size(), format_one);
}

task<> poll_everyone(service& self, const node_settings& settings, roster& peers) {
  const auto drives = peers.own().drives;
  for (const auto& drive : drives) CO_OK(co_await peers.poll_unit(drive.unit));
  for (const auto& listed : settings.nodes) {
    if (listed.name != self.node().name()) CO_OK(co_await peers.poll_node(node_id_of(listed.name), true));
  }
  peers.publish();
  co_return done{};
}

result<cluster_map> first_map(service& self, const node_settings& settings, const std::vector<node_report>& nodes) {
  cluster_map first{.version = 1, .format_level = lowest_working_level};
  first.policies.push_back(
      {"STANDARD", static_cast<uint8_t>(settings.standard.k), static_cast<uint8_t>(settings.standard.m)});
  for (size_t at = 0; at < nodes.size(); ++at) {
    enter_node(first, {nodes[at].name, nodes[at].zone, settings.nodes[at].address});
    for (const auto& drive : nodes[at].drives) {
      // Another node's report of the directories just made can lag by a beat.
      if (drive.condition == drive_condition::absent) return waiting_for("its drives are being formatted");
      enter_drive(first, nodes[at].name, drive, self.wall());
      // As random as the drives' IDs, yet the same in every attempt: an earlier one's join may still be on its way.
      first.cluster = cluster_id{raw(first.cluster) + mix(raw(drive.drive))};
    }
  }
  TRY_OK(add_groups(first, policy_id{0}));
  settle_map(first, 0);
  return first;
}

/// From the first join on, the cluster exists. So that drive must be one that shows the way to the map.
task<> join_first_drive(service& self, const record_ref& record) {
  for (size_t member = 0; member < record.members.size(); ++member) {
    const read_record status{record, static_cast<uint8_t>(member)};
    const format_drive join{record.members[member].drive, cluster_id{record.lineage}};
    const auto held = co_await ask_drive(self, join.drive, status);
    if (!held || held->status.held.empty()) continue;
    CO_OK(co_await ask_drive(self, join.drive, join));
    co_return done{};
  }
  co_return waiting_for("its drives have stopped answering");
}

}  // namespace

task<> form_cluster(service& self, const node_settings& settings, roster& peers, map_copy& map) {
  CO_TRY(auto nodes, blank_nodes(settings, *self.node().board().live()));
  if (settings.nodes.empty() || settings.nodes.front().name != self.node().name()) {
    co_return waiting_for("waiting for the first node listed to form it");
  }
  size_t drives = 0;
  for (const auto& node : nodes) drives += node.drives.size();
  if (drives < settings.standard.width()) {
    co_return waiting_for(fmt::format("policy {} needs {} drives, and there are {}; add drives or narrow the policy",
                                      to_string(settings.standard), settings.standard.width(), drives));
  }
  CO_OK(co_await format_drives(self, nodes, cluster_id()));
  CO_OK(co_await poll_everyone(self, settings, peers));
  CO_TRY(nodes, blank_nodes(settings, *self.node().board().live()));
  CO_TRY(const auto first, first_map(self, settings, nodes));
  CO_TRY(const auto record, plan_record(first, raw(first.cluster), 1, [](drive_id) { return true; }));
  CO_OK(co_await map.create(record, first));
  CO_OK(co_await join_first_drive(self, record));
  peers.set_cluster(first.cluster);
  self.log().info("formed a store of {} drives with policy {}", drives, to_string(settings.standard));
  CO_OK(co_await format_drives(self, nodes, first.cluster));
  co_return co_await poll_everyone(self, settings, peers);
}

}  // namespace strew
