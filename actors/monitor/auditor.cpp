#include "actors/monitor/auditor.hpp"

#include <algorithm>

#include "actors/store_access/unit_access.hpp"
#include "messages/upkeep.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/pace.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

constexpr duration auditor_tick = 250ms;
constexpr duration after_obstacle = 5s;
constexpr duration after_loss = 1h;
constexpr duration page_timeout = 30min;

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
  find_losses request{.bucket = bucket.id, .only_vanished = true};
  do {
    const instant began = self_.now();
    CO_TRY(auto page, co_await self_.ask(self_.node().local<role::client>(), request, page_timeout));
    request.from = std::move(page.next);
    for (lost_object& one : page.lost) lost.emplace_back(std::move(one)).bucket = bucket.name;
    CO_OK(co_await peers_.refresh());
    if (peers_.busy_anywhere()) CO_OK(co_await self_.sleep(rest_after(self_.now() - began)));
  } while (!request.from.empty() && lost.size() < max_lost_objects);
  co_return lost;
}

void auditor::describe(repair_progress& progress) const {
  const auto seen = sight_if_serving(self_);
  progress.auditing = seen && due(*seen);
  note_lost(progress.lost, found_.lost);
  for (const std::string& reason : found_.obstacles) note_obstacle(progress.obstacles, reason);
}

}  // namespace strew
