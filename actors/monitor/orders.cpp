#include "actors/monitor/orders.hpp"

#include <algorithm>

#include "actors/monitor/sight.hpp"
#include "messages/monitor.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/pace.hpp"
#include "storage/repair/policy_changes.hpp"

namespace strew {
namespace {

constexpr duration resurvey_timeout = 25s;
constexpr duration add_drive_timeout = 1min;

drive_view present_view(service& self, const cluster_map& map) {
  return {map, live_reports(*self.node().board().live())};
}

result<> check_node(const cluster_map& map, const std::string& node) {
  if (std::ranges::find(map.nodes, node, &node_entry::name) != map.nodes.end()) return done{};
  std::string names;
  for (const node_entry& entry : map.nodes) names += (names.empty() ? "" : ", ") + entry.name;
  return fail(errc::not_found, fmt::format("the store has no node {}; it has: {}", node, names));
}

}  // namespace

task<> order_pause(service& self, bool paused) {
  return change_map(self, [paused](cluster_map& map) -> result<> {
    map.repair_paused = paused;
    return done{};
  });
}

task<> order_limit(service& self, uint64_t bytes_per_second) {
  return change_map(self, [bytes_per_second](cluster_map& map) -> result<> {
    if (bytes_per_second < lowest_repair_limit) {
      return fail(errc::invalid,
                  fmt::format("the limit must be at least {} KiB a second; `strew repair pause` stops repair",
                              lowest_repair_limit >> 10U));
    }
    map.repair_limit = bytes_per_second;
    return done{};
  });
}

task<> order_survey(service& self, bool scrub) {
  CO_OK(co_await verified_map(self));
  std::vector<task<resurvey::reply>> asked;
  const auto live = self.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up) asked.push_back(self.ask(address_of<role::monitor>{id}, resurvey{.scrub = scrub}, resurvey_timeout));
  }
  CO_TRY(const auto answers, co_await await_each(std::move(asked)));
  for (const auto& answer : answers) {
    if (!answer) co_return fail(errc::unavailable, "a node did not answer; try again: " + answer.error().message);
  }
  co_return done{};
}

task<drive_id> order_new_drive(service& self, std::string node, std::string path, bool force) {
  if (!path.starts_with('/'))
    co_return fail(errc::invalid, fmt::format("give the whole path of {} on its node, from /", path));
  CO_TRY(const auto known, co_await verified_map(self));
  CO_OK(check_node(known->map, node));
  const address_of<role::keeper> keeper{node_id_of(node)};
  add_drive request{.path = std::move(path), .force = force};
  CO_TRY(const auto added, co_await self.ask(keeper, std::move(request), add_drive_timeout));
  co_return added.drive;
}

task<drive_id> order_drain(service& self, std::string id) {
  drive_id drive{};
  std::function edit = [&](cluster_map& map) -> result<> {
    TRY(drive, find_drive(map, id));
    return drain_drive(map, drive, present_view(self, map), self.wall());
  };
  CO_OK(co_await change_map(self, std::move(edit)));
  co_return drive;
}

task<drive_id> order_abandon(service& self, std::string id) {
  drive_id drive{};
  std::function edit = [&](cluster_map& map) -> result<> {
    TRY(drive, find_drive(map, id));
    return abandon_drive(map, drive, self.wall());
  };
  CO_OK(co_await change_map(self, std::move(edit)));
  co_return drive;
}

task<> order_new_policy(service& self, std::string name, policy shape) {
  // Only a later try may find the policy there already, put there by an earlier one.
  bool tried = false;
  std::function edit = [&](cluster_map& map) -> result<> {
    const policy_entry wanted{.name = name, .k = static_cast<uint8_t>(shape.k), .m = static_cast<uint8_t>(shape.m)};
    if (std::exchange(tried, true) && std::ranges::find(map.policies, wanted) != map.policies.end()) return done{};
    return add_policy(map, name, shape);
  };
  co_return co_await change_map(self, std::move(edit));
}

task<> order_widening(service& self, std::string name, policy shape) {
  std::function edit = [&](cluster_map& map) { return widen_policy(map, name, shape, present_view(self, map)); };
  co_return co_await change_map(self, std::move(edit));
}

}  // namespace strew
