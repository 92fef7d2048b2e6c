#include "actors/monitor/auditor.hpp"

#include <algorithm>

#include "actors/monitor/status.hpp"
#include "actors/store_access/unit_access.hpp"
#include "messages/upkeep.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

constexpr duration auditor_tick = 250ms;
constexpr duration after_obstacle = 5s;
constexpr duration after_loss = 1h;
/// A node that has restarted never answers, and a busy one takes long. So the time for a page doubles until it will do.
constexpr duration first_page_timeout = 10s;
constexpr duration last_page_timeout = 30min;
constexpr duration note_progress_every = 1min;
constexpr duration shortest_accounting_gap = 500ms;
constexpr duration longest_accounting_gap = 1min;

uint64_t hash_of(const std::map<drive_id, uint64_t>& losses) {
  uint64_t hash = 1;
  for (const auto& [drive, mark] : losses) hash = mix(hash + mark);
  return hash | 1U;
}

void account_for(cluster_map& map, const std::map<drive_id, uint64_t>& losses) {
  for (drive_entry& drive : map.drives) {
    if (const auto lost = losses.find(drive.id); lost != losses.end()) drive.accounted = lost->second;
  }
}

}  // namespace

struct auditor::walk {
  struct bucket {
    const bucket_entry* entry;
    std::string from{};
    bool over = false;
  };

  uint64_t losses;
  instant noted;
  std::vector<bucket> buckets{};  ///< By ID.
  audit_result found{};
  duration page_timeout = first_page_timeout;
};

bool auditor::due(const sight& seen) const {
  if (!seen.is_steward()) return false;
  const auto losses = unaccounted_losses(seen.map(), seen.drives);
  const bool asked = requests_ != last_.requests;
  if (!found_.clean()) {
    const duration again_after = found_.obstacles.empty() ? after_loss : after_obstacle;
    return asked || hash_of(losses) != last_.losses || seen.basis() != last_.basis ||
           self_.now() - last_.when >= again_after;
  }
  size_t suspects = losses.size();
  for (const auto& [drive, report] : seen.drives.reports()) {
    const auto before = last_.errors.find(drive);
    if (asked && report.errors > 0 && (before == last_.errors.end() || before->second != report.errors)) ++suspects;
  }
  return seen.map().audit.losses != 0 || suspects >= fewest_holders(seen.map());
}

task<> auditor::run() {
  while (true) {
    CO_OK(co_await self_.sleep(auditor_tick));
    auto seen = sight_if_serving(self_);
    if (!seen) continue;
    if (!seen->is_steward()) found_ = {};
    if (suspected_ && self_.now() >= next_call_) std::ignore = co_await act_on_suspicion();
    if (due(*seen)) {
      std::ignore = co_await audit(std::move(*seen));
      continue;
    }
    last_.requests = requests_;
    if (seen->is_steward() && found_.clean()) std::ignore = co_await account_if_whole(std::move(*seen));
  }
}

task<> call_for_audit(service& self) {
  std::function call = [](cluster_map& map) -> result<> {
    if (map.audit.losses == 0) map.audit = {.losses = hash_of(std::map<drive_id, uint64_t>())};
    return done{};
  };
  return change_map(self, std::move(call));
}

task<> auditor::act_on_suspicion() {
  CO_OK(co_await call_for_audit(self_));
  suspected_ = false;
  next_call_ = self_.now() + after_loss;
  co_return done{};
}

task<> auditor::account_if_whole(sight seen) {
  const auto losses = unaccounted_losses(seen.map(), seen.drives);
  if (losses.empty()) accounting_gap_ = {};
  if (losses.empty() || self_.now() < next_accounting_) co_return done{};
  accounting_gap_ =
      std::clamp(accounting_gap_ + (accounting_gap_ / 4), shortest_accounting_gap, longest_accounting_gap);
  next_accounting_ = self_.now() + accounting_gap_;

  // A drive that is away may hold all that is left of a segment.
  const auto away = [&](const drive_entry& drive) {
    return drive.state != drive_state::abandoned && !seen.drives.readable(drive.id);
  };
  if (std::ranges::any_of(seen.map().drives, away)) co_return done{};
  CO_TRY(const auto gathered, co_await gather_progress(self_, 0));
  const auto lacking = [](const class_count& count) { return count.kind.deficit > 0; };
  if (gathered.seen.basis() != seen.basis() || !ready_to_rebalance(gathered.progress, gathered.known) ||
      std::ranges::any_of(gathered.progress.histogram, lacking)) {
    co_return done{};
  }
  std::function note = [&losses](cluster_map& map) -> result<> {
    account_for(map, losses);
    return done{};
  };
  co_return co_await change_map(self_, std::move(note));
}

task<> auditor::audit(sight seen) {
  const auto losses = unaccounted_losses(seen.map(), seen.drives);
  occasion present{.losses = hash_of(losses), .basis = seen.basis(), .requests = requests_};
  for (const auto& [drive, report] : seen.drives.reports()) present.errors[drive] = report.errors;

  const audit_progress before = seen.map().audit.losses == present.losses ? seen.map().audit : audit_progress{};
  walk all{present.losses, self_.now()};
  for (const bucket_entry& bucket : seen.known->names.buckets()) {
    if (bucket.id >= before.bucket) all.buckets.push_back({&bucket, bucket.id == before.bucket ? before.from : ""});
  }
  std::ranges::sort(all.buckets, {}, [](const walk::bucket& one) { return one.entry->id; });
  std::function one_bucket = [&](size_t position) { return audit_bucket(all, position); };
  CO_OK(co_await for_each_index(all.buckets.size(), seen.live->nodes.size(), std::move(one_bucket)));

  // Unless it was clean, the map must call for another, in case this node is not there to run it.
  std::function note = [&](cluster_map& map) -> result<> {
    map.audit = {.losses = all.found.clean() ? 0 : present.losses};
    if (all.found.clean()) account_for(map, losses);
    return done{};
  };
  const auto noted = co_await change_map(self_, std::move(note));
  present.when = self_.now();
  last_ = present;
  found_ = std::move(all.found);
  co_return noted;
}

task<> auditor::audit_bucket(walk& all, size_t position) {
  auto& [bucket, from, over] = all.buckets[position];
  while (!over && all.found.lost.size() < max_lost_objects) {
    const address_of<role::client> client{
        self_.node().board().live()->responsible_for(raw(bucket->id)).value_or(self_.node().id())};
    find_losses request{.bucket = bucket->id, .from = from, .only_vanished = true};
    const duration allowed = all.page_timeout;
    auto page = co_await self_.ask(client, std::move(request), allowed);
    if (page.is(errc::timeout) && allowed < last_page_timeout) {
      all.page_timeout = std::max(all.page_timeout, 2 * allowed);
      continue;
    }
    if (page) {
      for (lost_object& one : page->lost) one.bucket = bucket->name;
      note_lost(all.found.lost, page->lost);
      from = std::move(page->next);
    } else if (!page.is(errc::no_such_bucket)) {
      note_obstacle(all.found.obstacles,
                    fmt::format("bucket {} cannot be checked: {}", bucket->name, page.error().message));
    }
    over = !page || from.empty();
    std::ignore = co_await note_progress(all);
  }
  co_return done{};
}

/// What it has found is only in memory, so from then on a new steward must start from the last note.
task<> auditor::note_progress(walk& all) {
  if (!all.found.clean() || self_.now() - all.noted < note_progress_every) co_return done{};
  const auto first = std::ranges::find(all.buckets, false, &walk::bucket::over);
  if (first == all.buckets.end()) co_return done{};
  all.noted = self_.now();
  std::function note = [reached =
                            audit_progress{all.losses, first->entry->id, first->from}](cluster_map& map) -> result<> {
    map.audit = reached;
    return done{};
  };
  co_return co_await change_map(self_, std::move(note));
}

void auditor::describe(repair_progress& progress) const {
  const auto seen = sight_if_serving(self_);
  progress.auditing = seen && due(*seen);
  note_lost(progress.lost, found_.lost);
  for (const std::string& reason : found_.obstacles) note_obstacle(progress.obstacles, reason);
}

}  // namespace strew
