#include "actors/monitor/steward.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "actors/monitor/status.hpp"
#include "codec/checksum.hpp"
#include "storage/repair/capacity.hpp"
#include "storage/repair/column_moves.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr duration steward_tick = 250ms;
constexpr duration longest_step_gap = 30s;

/// All of the map that placement reads.
cluster_map layout_of(const cluster_map& map) {
  return {.nodes = map.nodes, .drives = map.drives, .policies = map.policies, .groups = map.groups};
}

/// A hash of all that decides whether columns are in balance.
uint64_t balance_basis(const sight& seen) {
  uint64_t hash = seen.basis();
  for (const drive_entry& drive : seen.map().drives) hash = mix(hash + room_of(drive));
  return hash | 1U;
}

bool room_has_changed(const sight& seen) {
  cluster_map trial{.nodes = seen.map().nodes, .drives = seen.map().drives};
  return note_foreign_bytes(trial, seen.drives);
}

void log_states(service& self, const cluster_map& before, const cluster_map& after) {
  for (size_t position = 0; position < std::min(before.drives.size(), after.drives.size()); ++position) {
    const drive_entry& drive = after.drives[position];
    const drive_state was = before.drives[position].state;
    if (drive.state == was || drive.id != before.drives[position].id) continue;
    if (drive.state == drive_state::online) {
      self.log().info("{} is online again", drive_label(drive));
    } else if (drive.state == drive_state::offline) {
      self.log().warn("{} is offline", drive_label(drive));
    } else if (drive.state == drive_state::abandoned && was == drive_state::draining) {
      self.log().info("{} is out of service, and can be removed", drive_label(drive));
    } else if (drive.state == drive_state::abandoned) {
      self.log().warn("{} is abandoned; what it held is rebuilt elsewhere", drive_label(drive));
    }
  }
}

}  // namespace

task<> steward::run() {
  while (true) {
    CO_OK(co_await self_.sleep(steward_tick));
    auto seen = sight_if_serving(self_);
    if (!seen) {
      down_since_.clear();  // A node that is cut off learns nothing about others' drives.
      continue;
    }

    if (const auto reloaded = self_.node().board().reloaded_settings()) grace_ = reloaded->grace;
    auto observed = observe(*seen);
    if (!seen->is_steward()) continue;
    const auto acted = co_await act(std::move(*seen), std::move(observed));
    if (!acted) self_.log().debug("the map was not brought up to date: {}", acted.error().message);
  }
}

steward::observations steward::observe(const sight& seen) {
  observations observed;
  for (const drive_entry& drive : seen.map().drives) {
    drive_observation& observation = observed[drive.id];
    if (seen.drives.working(drive.id)) {
      down_since_.erase(drive.id);
    } else {
      observation.down_for = self_.now() - down_since_.emplace(drive.id, self_.now()).first->second;
      observation.needed = seen.drives.slow(drive.id) && !can_do_without(seen.map(), drive.id, seen.drives);
    }
  }
  for (const auto& [id, peer] : seen.live->nodes) {
    for (const drive_report& report : peer.report.drives) {
      if (peer.up && report.condition == drive_condition::closed) observed[report.drive].emptied = true;
      if (!peer.up || !report.opening) continue;
      // Rebuilding its index takes far less than rebuilding it would.
      for (const drive_entry& drive : seen.map().drives) {
        if (drive.node == peer.report.name && drive.path == report.path && in_service(drive))
          observed[drive.id].needed = true;
      }
    }
  }
  return observed;
}

task<> steward::act(sight seen, observations observed) {
  CO_OK(co_await drain_failing(seen));
  const bool states_change = room_has_changed(seen) || std::ranges::any_of(seen.map().drives, [&](drive_entry drive) {
                               return advance_state(drive, observed[drive.id], self_.wall(), grace_);
                             });
  const uint64_t basis = seen.basis();
  if (!states_change && rehomed_basis_ != basis) {
    cluster_map trial = layout_of(seen.map());
    if (rehome_columns(trial, seen.drives) == 0) rehomed_basis_ = basis;
  }
  if (states_change || rehomed_basis_ != basis) co_return co_await revise_states(seen, observed);
  if (balanced_basis_ == balance_basis(seen) || seen.map().repair_paused) co_return done{};
  co_return co_await rebalance(seen);
}

task<> steward::revise_states(const sight& seen, const observations& observed) {
  std::function edit = [&](cluster_map& map) -> result<> {
    for (drive_entry& drive : map.drives) {
      const auto observation = observed.find(drive.id);
      if (observation != observed.end()) advance_state(drive, observation->second, self_.wall(), grace_);
    }
    const drive_view drives(map, seen.drives.reports());
    note_foreign_bytes(map, drives);
    rehome_columns(map, drives);
    return done{};
  };
  CO_OK(co_await change_map(self_, std::move(edit)));
  log_states(self_, seen.map(), self_.node().board().map()->map);
  co_return done{};
}

task<> steward::rebalance(const sight& seen) {
  // The longer repair has taken over the last step, the less often it is asked whether it has caught up.
  if (std::exchange(step_basis_, seen.basis()) != seen.basis()) step_began_ = next_step_ = self_.now();
  if (self_.now() < next_step_) co_return done{};
  next_step_ = self_.now() + std::min((self_.now() - step_began_) / 10, longest_step_gap);

  cluster_map trial = layout_of(seen.map());
  if (!rebalance_columns(trial, seen.drives)) {
    balanced_basis_ = balance_basis(seen);
    co_return done{};
  }
  CO_TRY(const auto gathered, co_await gather_progress(self_, 0));
  if (gathered.seen.basis() != seen.basis() || !ready_to_rebalance(gathered.progress, gathered.known)) co_return done{};
  std::function edit = [&](cluster_map& map) -> result<> {
    const bool same = map.layout_version == seen.map().layout_version && map.drives == seen.map().drives;
    if (same) map.groups = trial.groups;
    return done{};
  };
  co_return co_await change_map(self_, std::move(edit));
}

task<> steward::drain_failing(const sight& seen) {
  const auto failing = [&](const drive_entry& drive) { return is_failing(drive, seen.drives); };
  if (std::ranges::none_of(seen.map().drives, failing)) co_return done{};
  if (auto trial = layout_of(seen.map()); !drain_failing_drive(trial, seen.drives, 0)) co_return done{};
  std::optional<drive_id> drained;
  std::function edit = [&](cluster_map& map) -> result<> {
    drained = drain_failing_drive(map, drive_view(map, seen.drives.reports()), self_.wall());
    return done{};
  };
  CO_OK(co_await change_map(self_, std::move(edit)));
  if (drained) self_.log().warn("drive {} predicts its own failure, and is being drained", to_string(*drained));
  co_return done{};
}

}  // namespace strew
