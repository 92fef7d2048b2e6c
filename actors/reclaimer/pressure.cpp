#include "actors/reclaimer/pressure.hpp"

#include <cmath>

#include "actors/framework/waiting.hpp"
#include "messages/monitor.hpp"
#include "storage/bucket/history.hpp"
#include "storage/repair/drive_view.hpp"
#include "storage/repair/repair_list.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr uint64_t crowded_percent = 85;
constexpr duration writes_fade_by_half_in = 10min;
/// A bucket that has just given up all it had keeps its turn for this long, since its writes soon make more.
constexpr duration turn_lasts = 10s;
constexpr duration refusal_lasts = 10s;
constexpr duration question_timeout = 20s;
constexpr uint64_t steps_to_yield_all = 4;

bool any_without_tolerance(const store_status& status) {
  return std::ranges::any_of(status.progress.histogram, [](const class_count& count) {
    return endangered(count.kind) && count.kind.tolerance == 0;
  });
}

/// Whether a drive has left, or begun to, so lately that there may be default history from before.
bool any_drive_just_left(const cluster_map& map, wall_time now) {
  return std::ranges::any_of(map.drives, [now](const drive_entry& drive) {
    return !in_service(drive) && drive.since > history_cutoff(default_history_seconds, now);
  });
}

}  // namespace

void space_pressure::look_at_drives(const cluster_map& map) {
  const auto live = self_.node().board().live();
  std::string warning;
  any_full_ = false;
  for (const drive_entry& entry : map.drives) {
    // The empty mount point of a missing drive reports the room of another file system.
    if (!in_service(entry) || !live->writable(entry.id)) continue;
    const auto& report = live->find(entry.id)->report;
    any_full_ = any_full_ || report.full || report.refusing;
    if (report.full || report.free_bytes < report.capacity_bytes / 100 * (100 - crowded_percent)) {
      warning = fmt::format(
          "drive {} is over {}% full, so buckets with the default history period are losing their oldest history to "
          "new writes; add a drive or delete objects",
          to_string(entry.id), crowded_percent);
    }
  }
  if (warning_.empty() && !warning.empty()) self_.log().warn("{}", warning);
  warning_ = std::move(warning);
}

double space_pressure::lately_written(const account& bucket) const {
  return bucket.lately * std::exp2(-std::chrono::duration<double>(self_.now() - bucket.noted) / writes_fade_by_half_in);
}

void space_pressure::note_size(const bucket_entry& bucket, const bucket_space& space) {
  const auto [place, added] = accounts_.try_emplace(bucket.id);
  account& known = place->second;
  const uint64_t before = added && bucket.created < started_ ? space.written : known.space.written;
  const uint64_t written = space.written - std::min(space.written, before);
  known.lately = lately_written(known) + static_cast<double>(written);
  known.owed = crowded() ? std::min(known.owed + written, space.unexpired) : 0;
  known.noted = self_.now();
  known.space = space;
  known.may_yield = !bucket.history_is_set;
}

void space_pressure::note_refusal(bucket_id bucket, uint64_t bytes) {
  refused_ = self_.now();
  if (const auto known = accounts_.find(bucket); known != accounts_.end()) known->second.owed += bytes;
}

void space_pressure::keep_only(const std::function<bool(bucket_id)>& wanted) {
  std::erase_if(accounts_, [&](const auto& one) { return !wanted(one.first); });
}

ask_pressure::reply space_pressure::describe() const {
  ask_pressure::reply reply{.refused = refused_ && self_.now() - *refused_ < refusal_lasts};
  for (const auto& [id, bucket] : accounts_) {
    const bool has_turn = bucket.yielded && self_.now() - *bucket.yielded < turn_lasts;
    if (has_turn || can_yield(bucket))
      reply.written = std::max(reply.written, static_cast<uint64_t>(lately_written(bucket)));
  }
  return reply;
}

task<ask_pressure::reply> space_pressure::ask_all_nodes() {
  gather<ask_pressure::reply> answers(self_);
  const auto live = self_.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up && peer.report.serving)
      answers.add(0, self_.ask(address_of<role::reclaimer>{id}, ask_pressure(), question_timeout));
  }
  ask_pressure::reply all;
  while (answers.outstanding() > 0) {
    CO_TRY(auto answer, co_await answers.next());
    CO_TRY(const auto one, std::move(answer.outcome));
    all = {std::max(all.written, one.written), all.refused || one.refused};
  }
  co_return all;
}

task<std::optional<space_pressure::demand>> space_pressure::next_demand() {
  const auto yields = [this](const auto& one) { return can_yield(one.second); };
  if (!crowded() || std::ranges::none_of(accounts_, yields)) co_return std::nullopt;
  CO_TRY(const auto found, co_await self_.ask(self_.node().local<role::monitor>(), get_status(), question_timeout));
  CO_TRY(const auto everywhere, co_await ask_all_nodes());
  const auto known = self_.node().board().map();
  look_at_drives(known->map);
  if (!crowded()) co_return std::nullopt;

  const bool away = any_drive_away(known->map);
  const bool in_the_way = any_full_ && ((everywhere.refused && !away) || any_without_tolerance(found.status));
  const bool by_repair =
      away || found.status.outlook != repair_outlook::settled || any_drive_just_left(known->map, self_.wall());
  const bool only_debts = by_repair && !in_the_way;
  std::optional<demand> best;
  double most = -1;
  for (const auto& [id, bucket] : accounts_) {
    const uint64_t share = (std::max(bucket.space.unexpired, bucket.space.removed_entries) / steps_to_yield_all) + 1;
    const uint64_t bytes = only_debts ? bucket.owed : std::max(bucket.owed, share);
    const bool worth_it = can_yield(bucket) && (!only_debts || worth_yielding(bucket.space, bytes));
    if (!worth_it || lately_written(bucket) <= most) continue;
    most = lately_written(bucket);
    best = {id, bytes};
  }
  // The figures were taken a moment apart, so buckets that are written about equally share the turn.
  if (!only_debts && 2 * most < static_cast<double>(everywhere.written)) co_return std::nullopt;
  co_return best;
}

void space_pressure::note_yield(const demand& met) {
  account& bucket = accounts_[met.bucket];
  bucket.owed -= std::min(bucket.owed, met.bytes);
  bucket.yielded = self_.now();
}

}  // namespace strew
