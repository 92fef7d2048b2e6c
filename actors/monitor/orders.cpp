#include "actors/monitor/orders.hpp"

#include <algorithm>

#include "actors/monitor/sight.hpp"
#include "actors/monitor/status.hpp"
#include "messages/monitor.hpp"
#include "storage/repair/column_moves.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/leaving.hpp"
#include "storage/repair/pace.hpp"
#include "storage/repair/store_status.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr duration resurvey_timeout = 25s;
constexpr duration add_drive_timeout = 1min;

/// Whether all has been surveyed, and has its full tolerance on drives other than those that are `left_out`.
task<bool> is_whole_without(service& self, std::function<bool(const drive_entry&)> left_out) {
  CO_TRY(const auto gathered, co_await gather_progress(self, 0));
  const repair_progress& progress = gathered.progress;
  const auto counted_on = [&](const drive_entry& drive) {
    return left_out(drive) && gathered.seen.drives.readable(drive.id);
  };
  const auto lacking = [](const class_count& count) { return count.kind.deficit > 0; };
  co_return ready_to_rebalance(progress, gathered.known) && !progress.auditing && progress.lost.empty() &&
      std::ranges::none_of(progress.histogram, lacking) && std::ranges::none_of(gathered.seen.map().drives, counted_on);
}

/// Once it is removed, the node cannot bring anything back. So either it has closed its drives, which it does only when
/// they hold nothing that is needed, or the store is whole without them.
task<> check_not_needed(service& self, const cluster_map& map, const std::string& node) {
  const auto live = self.node().board().live();
  const auto peer = live->nodes.find(node_id_of(node));
  const auto is_emptied = [&](const drive_entry& drive) {
    const auto closed = [&](const drive_report& report) {
      return report.drive == drive.id && report.condition == drive_condition::closed;
    };
    return drive.node != node ||
           (peer != live->nodes.end() && peer->second.up && std::ranges::any_of(peer->second.report.drives, closed));
  };
  if (std::ranges::all_of(map.drives, is_emptied)) co_return done{};

  std::function is_its = [&](const drive_entry& drive) { return drive.node == node; };
  CO_TRY(const bool whole, co_await is_whole_without(self, std::move(is_its)));
  if (whole) co_return done{};
  co_return fail(errc::conflict,
                 fmt::format("the store is not whole without node {} yet: `strew repair wait` follows that; if what is "
                             "lost will not come back, use --force",
                             node));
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

task<drive_id> order_forgetting(service& self, std::string id) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const drive_id drive, find_drive(known->map, id, true));
  // One that has only outstayed its grace period may be all that is left of something, and nobody has given it up.
  const drive_entry& entry = *std::ranges::find(known->map.drives, drive, &drive_entry::id);
  if (entry.state == drive_state::abandoned && !gone_for_good(entry)) {
    std::function is_it = [drive](const drive_entry& one) { return one.id == drive; };
    CO_TRY(const bool whole, co_await is_whole_without(self, std::move(is_it)));
    if (!whole) {
      co_return fail(errc::conflict, fmt::format("the store is not whole without {} yet: `strew repair wait` follows "
                                                 "that; if it will not come back, first run `strew drive abandon`",
                                                 drive_label(entry)));
    }
  }
  std::function edit = [&](cluster_map& map) -> result<> {
    rehome_columns(map, present_view(self, map));
    return forget_drive(map, drive);
  };
  CO_OK(co_await change_map(self, std::move(edit)));
  co_return drive;
}

task<> order_node_drain(service& self, std::string node, bool or_abandon) {
  std::function edit = [&](cluster_map& map) -> result<> {
    TRY_OK(check_node(map, node));
    return drain_node(map, node, or_abandon, present_view(self, map), self.wall());
  };
  co_return co_await change_map(self, std::move(edit));
}

task<> order_node_removal(service& self, std::string node, bool force) {
  CO_TRY(const auto known, co_await verified_map(self));
  if (is_removed_node(known->map, node)) co_return done{};
  if (!force) CO_OK(check_node(known->map, node));
  cluster_map trial = known->map;
  CO_OK(remove_node(trial, node, known->records()));
  if (!force) CO_OK(co_await check_not_needed(self, known->map, node));

  std::function edit = [&](cluster_map& map) -> result<> {
    if (is_removed_node(map, node)) return done{};
    if (map.layout_version != known->map.layout_version) {
      return fail(errc::conflict, "columns have moved meanwhile; try again");
    }
    const auto latest = self.node().board().map();
    return remove_node(map, node, latest->records());
  };
  co_return co_await change_map(self, std::move(edit));
}

}  // namespace strew
