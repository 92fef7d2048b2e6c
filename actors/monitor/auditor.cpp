#include "actors/monitor/auditor.hpp"

#include <algorithm>

#include "actors/io/unit_access.hpp"
#include "messages/upkeep.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/pace.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

constexpr duration auditor_tick = 250ms;
constexpr duration after_obstacle = 5s;
constexpr duration after_loss = 1h;
constexpr duration page_timeout = 1min;
constexpr size_t blobs_at_once = 16;

}  // namespace

bool auditor::due(const sight& seen) const {
  if (!seen.is_steward()) return false;
  const uint64_t losses = losses_hash(seen.map(), seen.drives);
  if (requests_ != last_.requests) return true;
  if (found_.clean()) return losses != seen.map().audited_losses;
  const duration again_after = found_.obstacles.empty() ? after_loss : after_obstacle;
  return losses != last_.losses || seen.basis() != last_.basis || self_.now() - last_.when >= again_after;
}

task<> auditor::run() {
  while (true) {
    CO_OK(co_await self_.sleep(auditor_tick));
    auto seen = sight_if_serving(self_);
    if (seen && !seen->is_steward()) {
      found_ = {};
      last_.requests = requests_;
    }
    if (seen && due(*seen)) std::ignore = co_await audit(std::move(*seen));
  }
}

task<> auditor::audit(sight seen) {
  occasion present{.losses = losses_hash(seen.map(), seen.drives), .basis = seen.basis(), .requests = requests_};
  audit_result found;
  for (const bucket_entry& bucket : seen.map().buckets) {
    const auto lost = co_await audit_bucket(bucket);
    if (lost) {
      note_lost(found.lost, *lost);
    } else if (!lost.is(errc::no_such_bucket)) {
      note_obstacle(found.obstacles, fmt::format("bucket {} cannot be checked: {}", bucket.name, lost.error().message));
    }
  }
  // Unless it was clean, the map must call for another, in case this node is not there to run it.
  const uint64_t audited = found.clean() ? present.losses : 0;
  std::function note = [audited](cluster_map& map) -> result<> {
    map.audited_losses = audited;
    return done{};
  };
  const auto noted = co_await change_map(self_, std::move(note));
  present.when = self_.now();
  last_ = present;
  found_ = std::move(found);
  co_return noted;
}

task<std::vector<lost_object>> auditor::audit_bucket(bucket_entry bucket) {
  std::vector<lost_object> lost;
  std::vector<segment_name> vanished;
  list_blobs request{.bucket = bucket.id, .from = {}};
  do {
    const instant began = self_.now();
    CO_TRY(auto page, co_await self_.ask(self_.node().local(role::client), request, page_timeout));
    request.from = std::move(page.next);
    std::ranges::sort(page.blobs, {}, &blob::name);
    page.blobs.erase(std::ranges::unique(page.blobs).begin(), page.blobs.end());
    std::function check = [&](size_t position) { return check_blob(page.blobs[position], vanished); };
    CO_OK(co_await for_each_index(page.blobs.size(), blobs_at_once, std::move(check)));
    CO_OK(co_await peers_.refresh());
    if (peers_.busy_anywhere()) CO_OK(co_await self_.sleep(rest_after(self_.now() - began)));
    if (!request.from.empty() && vanished.size() < loss_judge::max_segments / 2) continue;

    // One that was deleted and reclaimed since it was listed is needed no longer.
    auto suspects = std::exchange(vanished, std::vector<segment_name>());
    CO_TRY(const auto needed, co_await judge_.judge(bucket, std::move(suspects)));
    for (const auto& [name, objects] : needed) lost.insert(lost.end(), objects.begin(), objects.end());
  } while (!request.from.empty() && lost.size() < max_lost_objects);
  co_return lost;
}

task<> auditor::check_blob(blob needed, std::vector<segment_name>& vanished) {
  segment_name segment{.blob = needed.name, .number = 0};
  for (uint64_t offset = 0; offset < needed.size && needed.segment_size > 0; offset += needed.segment_size) {
    CO_TRY(bool found, co_await has_any_slice(needed.group, segment));
    if (!found) {
      // A segment's only slice may have moved from a drive that was yet to be asked to one that had been.
      CO_TRY(found, co_await has_any_slice(needed.group, segment));
    }
    if (!found && vanished.size() < loss_judge::max_segments) vanished.push_back(segment);
    ++segment.number;
  }
  co_return done{};
}

task<bool> auditor::has_any_slice(group_id group, segment_name segment) {
  const auto known = self_.node().board().map();
  const auto live = self_.node().board().live();
  std::vector<drive_id> drives;
  if (raw(group) < known->map.groups.size()) drives = known->map.groups[raw(group)].drives;
  const auto in_group = static_cast<ptrdiff_t>(drives.size());
  for (const auto& [drive, reachable] : live->drives) {
    if (std::count(drives.begin(), drives.begin() + in_group, drive) == 0) drives.push_back(drive);
  }
  for (const drive_id drive : drives) {
    const find_slices request{.drive = drive, .group = group, .segment = segment, .verify = false};
    const auto found = co_await ask_drive(self_, drive, request);
    if (found && !found->slices.empty()) co_return true;
  }
  co_return false;
}

void auditor::describe(repair_progress& progress) const {
  const auto seen = sight_if_serving(self_);
  progress.auditing = seen && due(*seen);
  note_lost(progress.lost, found_.lost);
  for (const std::string& reason : found_.obstacles) note_obstacle(progress.obstacles, reason);
}

}  // namespace strew
