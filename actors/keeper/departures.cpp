#include "actors/keeper/departures.hpp"

#include <algorithm>

#include "actors/store_access/map_access.hpp"
#include "actors/store_access/unit_access.hpp"

namespace strew {
namespace {

constexpr duration departure_look_gap = 500ms;
constexpr uint32_t cells_per_look = 4'096;

/// Whether the map has no more use for the drive.
bool has_left(const known_map& known, drive_id drive) {
  const auto entry = std::ranges::find(known.map.drives, drive, &drive_entry::id);
  if (entry == known.map.drives.end() || !entry->retired) return false;
  const auto is_member = [&](const record_ref* record) {
    return std::ranges::find(record->members, drive, &member::drive) != record->members.end();
  };
  const auto has_column = [&](const group& one) { return std::ranges::find(one.drives, drive) != one.drives.end(); };
  return std::ranges::none_of(known.map.groups, has_column) && std::ranges::none_of(known.records(), is_member);
}

}  // namespace

void departures::review(const known_map& known) {
  for (const auto& drive : peers_.own().drives) {
    const bool closed = drive.condition == drive_condition::closed;
    if ((!closed && drive.cluster != known.map.cluster) || self_.now() < next_look_[drive.unit]) continue;
    if (has_left(known, drive.drive) == closed) continue;
    next_look_[drive.unit] = instant::max();
    self_.spawn(attend(drive.unit, closed ? reopen(drive.unit) : close_if_emptied(drive)));
  }
}

task<> departures::attend(size_t unit, task<> work) {
  const auto outcome = co_await std::move(work);
  next_look_[unit] = self_.now() + departure_look_gap;
  co_return outcome;
}

task<> departures::reopen(size_t unit) {
  const open_drive request;
  CO_OK(co_await self_.ask(self_.node().local<role::unit>(unit), request, unit_timeout));
  co_return co_await peers_.poll_unit(unit);
}

// The report is older than the map, and the drive is closed only if it is still as reported. So the map knows the
// bucket of every slice that is on the drive then, unless that bucket has been deleted.
task<> departures::close_if_emptied(drive_report drive) {
  CO_TRY(const auto known, co_await verified_map(self_));
  if (!has_left(*known, drive.drive)) co_return done{};
  const list_records records{.drive = drive.drive};
  CO_TRY(const auto held, co_await ask_drive(self_, drive.drive, records));
  for (const auto& entry : held.records) {
    // The way to a record's present members may still lead through it.
    if (known->record_of(entry.record.lineage) != nullptr) co_return done{};
  }
  const list_columns columns{.drive = drive.drive};
  CO_TRY(const auto listed, co_await ask_drive(self_, drive.drive, columns));
  for (const column_digest& summary : listed.columns) {
    if (summary.good.count == 0) continue;
    CO_TRY(const bool needed, co_await holds_needed_slices(*known, drive.drive, summary.column));
    if (needed) co_return done{};
  }
  const close_drive request{drive.drive, drive.changes};
  CO_OK(co_await ask_drive(self_, drive.drive, request));
  co_return co_await peers_.poll_unit(drive.unit);
}

/// Slices of deleted buckets are never moved.
task<bool> departures::holds_needed_slices(const known_map& known, drive_id drive, column held) {
  list_cells request{.drive = drive, .column = held, .from = {}, .limit = cells_per_look};
  while (true) {
    CO_TRY(const auto page, co_await ask_drive(self_, drive, request));
    for (const cell_digest& summary : page.cells) {
      if (summary.good.count > 0 && known.names.needs_blobs_of(summary.cell.bucket)) co_return true;
    }
    if (page.cells.size() < cells_per_look) co_return false;
    request.from = page.cells.back().cell;
  }
}

}  // namespace strew
