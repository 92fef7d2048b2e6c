#include <nlohmann/json.hpp>

#include "actors/framework/board.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "codec/policy.hpp"
#include "storage/repair/store_status.hpp"

namespace strew::admin {
namespace {

constexpr duration status_timeout = 20s;

constexpr std::array health_names{"ok", "degraded", "critical", "unavailable"};
constexpr std::array outlook_names{"settled", "working", "blocked"};
constexpr std::array drive_state_names{"online", "offline", "draining", "abandoned"};
constexpr std::array smart_verdict_names{"unknown", "passed", "failing"};

task<store_status> status_with_tasks(service& self, uint32_t tasks) {
  const get_status request{.tasks = tasks};
  CO_TRY(auto reply, co_await self.ask(self.node().local<role::monitor>(), request, status_timeout));
  co_return std::move(reply.status);
}

template <class Entry, class Convert>
json array_of(const std::vector<Entry>& entries, Convert convert) {
  json array = json::array();
  for (const Entry& entry : entries) array.push_back(convert(entry));
  return array;
}

json drive_json(const drive_status& drive) {
  return {{"id", to_string(drive.id)},
          {"node", drive.node},
          {"zone", drive.zone},
          {"path", drive.path},
          {"state", drive_state_names.at(raw(drive.state))},
          {"used_bytes", drive.used_bytes},
          {"free_bytes", drive.free_bytes},
          {"capacity_bytes", drive.capacity_bytes},
          {"errors", drive.errors},
          {"problem", drive.problem},
          {"smart", {{"verdict", smart_verdict_names.at(raw(drive.smart.verdict))}, {"detail", drive.smart.detail}}}};
}

json node_json(const node_status& node) {
  return {{"name", node.name}, {"zone", node.zone}, {"up", node.up}};
}

json policy_json(const policy_status& entry) {
  return {{"name", entry.name},
          {"policy", to_string(policy{entry.k, entry.m})},
          {"may_lose", {{"drives", entry.drives}, {"nodes", entry.nodes}, {"zones", entry.zones}}}};
}

json class_json(const class_count& count) {
  return {{"tolerance", count.kind.tolerance}, {"deficit", count.kind.deficit}, {"items", count.items}};
}

json task_json(const repair_task& item) {
  const char* segment_kind = item.metadata ? "metadata" : "data";
  return {{"tolerance", item.kind.tolerance},
          {"deficit", item.kind.deficit},
          {"kind", item.lineage != 0 ? "record" : segment_kind},
          {"bytes", item.bytes}};
}

json tolerance_json(const std::vector<class_count>& histogram) {
  std::map<std::string, uint64_t> items;
  for (const class_count& count : histogram) items[std::to_string(count.kind.tolerance)] += count.items;
  return items;
}

json repair_json(const store_status& status) {
  const repair_progress& progress = status.progress;
  const uint64_t pending = total_items(progress.pending);
  json seconds_left;
  if (pending == 0) seconds_left = 0;
  if (progress.tasks_per_hour > 0 && !status.paused) seconds_left = pending * (1h / 1s) / progress.tasks_per_hour;
  return {{"pending", pending},
          {"paused", status.paused},
          {"read_bytes", progress.read_bytes},
          {"written_bytes", progress.written_bytes},
          {"limit_bytes_per_second", status.limit},
          {"seconds_left", seconds_left},
          {"outlook", outlook_names.at(raw(status.outlook))},
          {"surveyed", status.surveyed},
          {"activity", status.activity},
          {"obstacles", progress.obstacles}};
}

json scrub_json(const scrub_progress& scrub) {
  return {{"drives", scrub.running},
          {"requested", scrub.requested > 0},
          {"checked_bytes", scrub.checked_bytes},
          {"remaining_bytes", scrub.remaining_bytes},
          {"damaged", scrub.damaged}};
}

json status_json(const store_status& status) {
  return {{"health", health_names.at(raw(status.health))},
          {"tolerance", tolerance_json(status.progress.histogram)},
          {"drives", array_of(status.drives, drive_json)},
          {"nodes", array_of(status.nodes, node_json)},
          {"policies", array_of(status.policies, policy_json)},
          {"repair", repair_json(status)},
          {"scrub", scrub_json(status.progress.scrub)},
          {"lost", array_of(status.progress.lost, lost_json)},
          {"warnings", status.warnings}};
}

json repair_list_json(const repair_progress& progress) {
  return {{"tasks", array_of(progress.tasks, task_json)},
          {"pending", array_of(progress.pending, class_json)},
          {"lost", array_of(progress.lost, lost_json)}};
}

task<store_status> status_with_quorum(service& self, uint32_t tasks) {
  CO_TRY(auto found, co_await status_with_tasks(self, tasks));
  if (found.health == health::unavailable) co_return fail(errc::unavailable, found.progress.obstacles.at(0));
  co_return found;
}

json policy_list_json(service& self, const store_status& status) {
  json policies = array_of(status.policies, policy_json);
  add_room(self, policies);
  return {{"policies", std::move(policies)}};
}

json listed_node_json(const node_status& node, const store_status& status, const cluster_map& map) {
  std::map<drive_state, unsigned> drives;
  uint64_t used_bytes = 0;
  uint64_t free_bytes = 0;
  for (const drive_status& drive : status.drives) {
    if (drive.node != node.name) continue;
    ++drives[drive.state];
    used_bytes += drive.used_bytes;
    free_bytes += drive.free_bytes;
  }
  const unsigned in_service = drives[drive_state::online] + drives[drive_state::offline];
  const char* state = "up";
  if (in_service == 0 && drives[drive_state::abandoned] > 0) state = "drained";
  if (in_service == 0 && drives[drive_state::draining] > 0) state = "draining";
  const auto entry = std::ranges::find(map.nodes, node.name, &node_entry::name);
  json shown = node_json(node);
  if (entry != map.nodes.end()) shown["zone"] = entry->zone;
  shown.update({{"address", entry == map.nodes.end() ? "" : entry->address},
                {"state", node.up ? state : "down"},
                {"drives", in_service + drives[drive_state::draining]},
                {"used_bytes", used_bytes},
                {"free_bytes", free_bytes}});
  return shown;
}

json node_list_json(const store_status& status, const cluster_map& map) {
  return {{"nodes", array_of(status.nodes, [&](const auto& node) { return listed_node_json(node, status, map); })}};
}

}  // namespace

task<json> status(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto found, co_await status_with_tasks(self, 0));
  auto shown = status_json(found);
  add_versions(self, shown);
  add_room(self, shown["policies"]);
  if (const auto known = self.node().board().map()) {
    for (auto& warning : access_warnings(*known)) shown["warnings"].push_back(std::move(warning));
  }
  // The rest of the status matters most when this part cannot be had.
  if (found.health != health::unavailable) (void)co_await add_space(self, shown);
  if (found.health != health::unavailable) CO_OK(co_await add_feeds(self, shown));
  co_return shown;
}

task<json> list_repairs(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto found, co_await status_with_quorum(self, max_listed_tasks));
  auto shown = repair_list_json(found.progress);
  // The list may have been cut short, so any bucket may have more.
  if (found.progress.lost.size() >= max_lost_objects) {
    const auto known = self.node().board().map();
    shown["buckets_to_check"] = array_of(known->names.buckets_by_name(), std::mem_fn(&bucket_entry::name));
  }
  co_return shown;
}

task<json> list_policies(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto found, co_await status_with_quorum(self, 0));
  co_return policy_list_json(self, found);
}

task<json> list_nodes(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto found, co_await status_with_quorum(self, 0));
  const auto known = self.node().board().map();
  co_return node_list_json(found, known->map);
}

}  // namespace strew::admin
