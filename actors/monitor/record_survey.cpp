#include "actors/monitor/record_survey.hpp"

#include <algorithm>

#include "actors/store_access/unit_access.hpp"
#include "storage/record_choice.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

/// A new bucket's head is written just before the map names it, and whoever makes it gives up within a minute or two.
constexpr duration unnamed_head_age = 1h;
constexpr size_t releases_at_once = 16;

}  // namespace

task<> record_survey::list_all_records() {
  std::vector<drive_id> drives;
  std::vector<task<list_records::reply>> asked;
  for (const auto& [drive, report] : state_.seen.drives.reports()) {
    drives.push_back(drive);
    asked.push_back(ask_drive(state_.self, drive, list_records{.drive = drive}, listing_timeout));
  }
  CO_TRY(auto answers, co_await await_each(std::move(asked)));
  listed_.clear();
  for (size_t position = 0; position < drives.size(); ++position) {
    if (!answers[position]) co_return state_.drive_failed(drives[position], answers[position].error());
    for (auto& entry : answers[position]->records) {
      const uint64_t lineage = entry.record.lineage;
      if (state_.seen.minds_record(lineage)) listed_[lineage].push_back({drives[position], std::move(entry)});
    }
  }
  co_return done{};
}

member_entries record_survey::entries_of(const record_ref& record) const {
  member_entries entries(record.members.size());
  const auto listed = listed_.find(record.lineage);
  for (size_t position = 0; position < entries.size(); ++position) {
    const member& voter = record.members[position];
    if (!can_vote(voter, state_.seen.drives)) continue;
    entries[position].emplace();
    if (listed == listed_.end()) continue;
    for (const auto& [drive, entry] : listed->second) {
      if (drive == voter.drive && entry.record.generation == record.generation) entries[position] = entry;
    }
  }
  return entries;
}

task<> record_survey::look() {
  const sight& seen = state_.seen;
  CO_OK(co_await list_all_records());
  for (const record_ref* record : seen.known->records()) {
    if (!seen.minds_record(record->lineage)) continue;
    check(*record, newest_committed(*record, entries_of(*record)), false);
  }
  plan_releases_of_deleted();
  co_return done{};
}

task<> record_survey::look_again(bool last) {
  if (doubts_.empty()) co_return done{};
  CO_OK(co_await list_all_records());
  for (const doubted_record& doubted : std::exchange(doubts_, {})) check(*doubted.record, doubted.committed, last);
  co_return done{};
}

void record_survey::check(const record_ref& record, const revision& committed, bool last) {
  const sight& seen = state_.seen;
  record_health health = assess_record(record, entries_of(record), committed, seen.drives);
  health.kind = judged_as_data(health.kind, seen.map());
  if (!health.behind.empty() && !last) {
    doubts_.push_back({&record, committed});
    state_.lagging.insert(health.behind.begin(), health.behind.end());
    return;
  }
  const auto latest = state_.self.node().board().map();
  const bucket_entry* bucket = latest->find(static_cast<bucket_id>(record.lineage));
  const record_ref* current = latest->record_of(record.lineage);
  if (current == nullptr || *current != record) return;  // It has moved meanwhile, or its bucket was deleted.

  state_.found.histogram.add(health.kind);
  if (health.kind.tolerance >= 0) plan_releases(record);
  const auto voters =
      std::ranges::count_if(record.members, [&](const member& one) { return can_vote(one, seen.drives); });
  if (static_cast<size_t>(voters) < quorum_of(record)) {
    // Every node has a page in memory, so it needs none of its members to be written again.
    if (bucket == nullptr && current != &latest->record)
      state_.add_task({.kind = health.kind, .metadata = true, .lineage = record.lineage});
    if (bucket == nullptr) return;
    note_lost(state_.found.lost, {{.bucket = bucket->name, .key = {}, .live = true}});
    note_obstacle(state_.found.obstacles, fmt::format("the head of bucket {} has no quorum: bring its drives back, or "
                                                      "stop the store and run `strew recover`",
                                                      bucket->name));
    return;
  }
  // A move that was cut short leaves the map naming the old members.
  const auto is_next = [&](const listed_record& one) { return one.entry.record.generation == record.generation + 1; };
  const bool half_moved = std::ranges::any_of(listed_[record.lineage], is_next);
  if (!health.behind.empty() || half_moved || plan_successor(seen.map(), record, seen.drives)) {
    state_.add_task({.kind = health.kind, .metadata = true, .lineage = record.lineage});
  }
}

/// The map names this generation, and a quorum of it holds a committed value: nobody needs an earlier one to find it.
void record_survey::plan_releases(const record_ref& record) {
  for (const auto& [drive, entry] : listed_[record.lineage]) {
    if (entry.record.generation < record.generation) releases_.push_back({drive, record.lineage, record.generation});
  }
}

void record_survey::plan_releases_of_deleted() {
  const sight& seen = state_.seen;
  const instant now = state_.self.now();
  auto unnamed_before = std::exchange(state_.context.unnamed_since, {});
  for (const auto& [lineage, holders] : listed_) {
    const auto bucket = static_cast<bucket_id>(lineage);
    if (seen.known->record_of(lineage) != nullptr) continue;
    const bool removed = seen.known->names.is_removed(bucket);
    const instant since = unnamed_before.try_emplace(lineage, now).first->second;
    state_.context.unnamed_since[lineage] = since;
    if (!removed && now - since < unnamed_head_age) continue;
    for (const listed_record& holder : holders) releases_.push_back({holder.drive, lineage, UINT64_MAX});
  }
}

task<> record_survey::finish() {
  if (releases_.empty()) co_return done{};
  // Whoever wrote a page may have stalled before it could name it. A commit fences it out.
  const auto of_page = [&](const release_record& one) {
    return is_page_lineage(state_.seen.map().cluster, one.lineage);
  };
  if (std::ranges::any_of(releases_, of_page)) {
    CO_OK(co_await state_.self.ask(state_.self.node().local<role::keeper>(), renew_map(), listing_timeout));
  }
  // The survey's map may be older than a bucket; one that is verified after the listing is not.
  CO_TRY(const auto verified, co_await verified_map(state_.self));
  std::erase_if(releases_, [&](const release_record& release) {
    const bool named = verified->record_of(release.lineage) != nullptr;
    return (release.below == UINT64_MAX && named) || !state_.seen.drives.working(release.drive);
  });
  std::function release = [this](size_t position) { return release_one(releases_[position]); };
  co_return co_await for_each_index(releases_.size(), releases_at_once, std::move(release));
}

task<> record_survey::release_one(release_record request) {
  // What stays is harmless, and the next survey sees it again.
  std::ignore = co_await ask_drive(state_.self, request.drive, request, listing_timeout);
  co_return done{};
}

}  // namespace strew
