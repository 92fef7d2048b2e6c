#include "actors/client/scheduled_snapshots.hpp"

#include "actors/store_access/catalog_access.hpp"
#include "storage/bucket/schedule.hpp"

namespace strew {
namespace {

constexpr duration look_at_schedules_every = 2s;
constexpr duration pause_after_failed_snapshot = 1min;

struct schedule_turn {
  wall_time last = 0;  ///< Of the newest scheduled snapshot that this node knows of.
  instant not_before{};
};

/// Yields the time of the newest one.
task<wall_time> take_if_due(service& self, const bucket_entry& bucket) {
  const list_snapshots query{bucket.id};
  CO_TRY(const auto listed, co_await ask_reader(self, bucket.id, query));
  wall_time last = 0;
  for (const auto& one : listed.snapshots) last = one.scheduled ? one.created : last;
  const wall_time now = self.wall();
  if (!is_snapshot_due(*bucket.schedule, last, now)) co_return last;
  const create_snapshot order{bucket.id, new_ticket(self, "schedule"), scheduled_snapshot_name(now), {}, true};
  const auto made = co_await ask_owner(self, bucket.id, order);
  if (!made.is(errc::exists)) CO_OK(made);  // another node may have thought it its turn
  co_return now;
}

}  // namespace

task<> take_scheduled_snapshots(service& self) {
  std::map<bucket_id, schedule_turn> turns;
  const auto& news = self.node().board();
  while (true) {
    CO_OK(co_await self.sleep(look_at_schedules_every));
    const auto known = news.map();
    if (!known || !news.obstacle().empty()) continue;
    auto before = std::exchange(turns, std::map<bucket_id, schedule_turn>());
    for (const bucket_entry& bucket : known->names.buckets()) {
      if (!bucket.schedule || bucket.deleted != 0 || news.live()->responsible_for(raw(bucket.id)) != self.node().id())
        continue;
      auto& turn = turns[bucket.id] = before[bucket.id];
      if (self.now() < turn.not_before || !is_snapshot_due(*bucket.schedule, turn.last, self.wall())) continue;
      const auto taken = co_await take_if_due(self, bucket);
      turn = taken ? schedule_turn{*taken} : schedule_turn{turn.last, self.now() + pause_after_failed_snapshot};
      if (!taken)
        self.log().warn("the snapshot of {} will be tried again in a minute: {}", bucket.name, taken.error().message);
    }
  }
}

}  // namespace strew
