#include "actors/store_access/map_access.hpp"

#include "actors/store_access/backoff.hpp"

namespace strew {
namespace {

/// Keepers verify every second, and tell each other of changes at once; so this is reached only in a partition.
constexpr duration max_map_age = 2500ms;
constexpr duration keeper_timeout = 45s;
/// Conflicts mean that others are getting through, so they are worth more patience than failures.
constexpr duration conflict_patience = 30s;

}  // namespace

task<map_ptr> verified_map(service& self) {
  for (backoff retry(self);;) {
    const auto refreshed = co_await self.ask(self.node().local<role::keeper>(), refresh_map(), keeper_timeout);
    if (refreshed) co_return self.node().board().map();
    CO_OK(co_await retry.after(refreshed.error()));
  }
}

task<map_ptr> recent_map(service& self) {
  const auto& board = self.node().board();
  const bool recent = self.now() - board.verified_at() <= max_map_age;
  if (auto map = board.map(); map && recent) co_return map;
  co_return co_await verified_map(self);
}

task<map_ptr> map_with(service& self, std::function<bool(const known_map&)> has) {
  CO_TRY(auto map, co_await recent_map(self));
  if (has(*map)) co_return map;
  co_return co_await verified_map(self);
}

task<map_ptr> map_with_bucket(service& self, bucket_id bucket, uint64_t version) {
  std::function has = [=](const known_map& map) { return map.map.version >= version && map.find(bucket) != nullptr; };
  CO_TRY(auto map, co_await map_with(self, std::move(has)));
  if (map->find(bucket) == nullptr) co_return fail(errc::no_such_bucket, "the bucket does not exist");
  co_return map;
}

task<> change_map(service& self, std::function<result<>(cluster_map&)> edit) {
  backoff retry(self);
  backoff contend(self, conflict_patience);
  while (true) {
    CO_TRY(const auto known, co_await verified_map(self));
    replace_map request{known->map};
    CO_OK(edit(request.map));
    if (request.map == known->map) co_return done{};
    const auto replaced = co_await self.ask(self.node().local<role::keeper>(), std::move(request), keeper_timeout);
    if (replaced) co_return done{};
    if (replaced.is(errc::conflict) || replaced.is(errc::fenced)) {
      const auto busy = fail(errc::unavailable, "the cluster map is being changed by too many others; try again");
      CO_OK(co_await contend.after(busy));
    } else {
      CO_OK(co_await retry.after(replaced.error()));
    }
  }
}

}  // namespace strew
