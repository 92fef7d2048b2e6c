#include "actors/monitor/steward.hpp"

#include <algorithm>

#include "actors/io/unit_access.hpp"
#include "actors/monitor/status.hpp"
#include "storage/repair/column_moves.hpp"

namespace strew {
namespace {

constexpr duration steward_tick = 250ms;
constexpr duration longest_step_gap = 30s;
constexpr uint32_t cells_per_look = 4'096;

bool names_drive(const known_map& known, drive_id drive) {
  const auto is_member = [&](const record_ref& record) {
    return std::ranges::find(record.members, drive, &member::drive) != record.members.end();
  };
  const auto has_column = [&](const group& one) { return std::ranges::find(one.drives, drive) != one.drives.end(); };
  return is_member(known.record) || std::ranges::any_of(known.map.buckets, is_member, &bucket_entry::head) ||
         std::ranges::any_of(known.map.groups, has_column);
}

/// All of the map that placement reads.
cluster_map layout_of(const cluster_map& map) {
  return {.nodes = map.nodes, .drives = map.drives, .policies = map.policies, .groups = map.groups};
}

void log_states(service& self, const cluster_map& before, const cluster_map& after) {
  for (size_t position = 0; position < std::min(before.drives.size(), after.drives.size()); ++position) {
    const drive_entry& drive = after.drives[position];
    const drive_state was = before.drives[position].state;
    if (drive.state == was) continue;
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
    tests_.start_due(*seen);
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
    if (seen.drives.working(drive.id) && !tests_.failing(drive.id)) {
      down_since_.erase(drive.id);
    } else {
      observation.down_for = self_.now() - down_since_.emplace(drive.id, self_.now()).first->second;
    }
  }
  return observed;
}

task<> steward::act(sight seen, observations observed) {
  for (const drive_entry& drive : seen.map().drives) {
    if (drive.state != drive_state::draining) continue;
    const auto emptied = co_await is_emptied(seen, drive.id);
    observed[drive.id].emptied = emptied && *emptied;
  }
  const bool states_change = std::ranges::any_of(seen.map().drives, [&](drive_entry drive) {
    return advance_state(drive, observed[drive.id], self_.wall(), grace_);
  });
  const uint64_t basis = seen.basis();
  if (!states_change && rehomed_basis_ != basis) {
    cluster_map trial = layout_of(seen.map());
    if (rehome_columns(trial, seen.drives) == 0) rehomed_basis_ = basis;
  }
  if (states_change || rehomed_basis_ != basis) co_return co_await revise_states(seen, observed);
  if (balanced_basis_ == basis || seen.map().repair_paused) co_return done{};
  co_return co_await rebalance(seen);
}

task<> steward::revise_states(const sight& seen, const observations& observed) {
  std::function edit = [&](cluster_map& map) -> result<> {
    for (drive_entry& drive : map.drives) {
      const auto observation = observed.find(drive.id);
      if (observation != observed.end()) advance_state(drive, observation->second, self_.wall(), grace_);
    }
    rehome_columns(map, drive_view(map, seen.drives.reports()));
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
    balanced_basis_ = seen.basis();
    co_return done{};
  }
  CO_TRY(const auto gathered, co_await gather_progress(self_, 0));
  if (gathered.seen.basis() != seen.basis() || !ready_to_rebalance(gathered.progress, gathered.known)) co_return done{};
  std::function edit = [&](cluster_map& map) -> result<> {
    if (map.groups == seen.map().groups && map.drives == seen.map().drives) map.groups = trial.groups;
    return done{};
  };
  co_return co_await change_map(self_, std::move(edit));
}

task<bool> steward::is_emptied(const sight& seen, drive_id drive) {
  if (names_drive(*seen.known, drive)) co_return false;
  const list_columns request{.drive = drive};
  CO_TRY(const auto listed, co_await ask_drive(self_, drive, request));
  for (const column_digest& summary : listed.columns) {
    if (summary.good.count == 0) continue;
    CO_TRY(const bool needed, co_await holds_needed_slices(seen, drive, summary.column));
    if (needed) co_return false;
  }
  co_return true;
}

/// Slices of deleted buckets are never moved.
task<bool> steward::holds_needed_slices(const sight& seen, drive_id drive, column held) {
  list_cells request{.drive = drive, .column = held, .from = {}, .limit = cells_per_look};
  while (true) {
    CO_TRY(const auto page, co_await ask_drive(self_, drive, request));
    for (const cell_digest& summary : page.cells) {
      if (summary.good.count > 0 && seen.known->find(summary.cell.bucket) != nullptr) co_return true;
    }
    if (page.cells.size() < cells_per_look) co_return false;
    request.from = page.cells.back().cell;
  }
}

}  // namespace strew
