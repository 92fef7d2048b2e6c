#include "actors/store_access/map_access.hpp"

#include "actors/store_access/backoff.hpp"

namespace strew {
namespace {

/// Keepers verify every second, and tell each other of changes at once; so this is reached only in a partition.
constexpr duration max_map_age = 2500ms;
constexpr duration keeper_timeout = 45s;
/// Conflicts mean that others are getting through, so they are worth more patience than failures.
constexpr duration conflict_patience = 30s;

/// Makes the request afresh from the verified map for each try, until it is carried out or there is none to make.
template <class Request>
task<> ask_keeper_to_commit(service& self,
                            std::function<result<std::optional<Request>>(const known_map&)> request_for) {
  backoff retry(self);
  backoff contend(self, conflict_patience);
  while (true) {
    CO_TRY(const auto known, co_await verified_map(self));
    CO_TRY(auto request, request_for(*known));
    if (!request) co_return done{};
    const auto committed = co_await self.ask(self.node().local<role::keeper>(), std::move(*request), keeper_timeout);
    if (committed) co_return done{};
    if (committed.is(errc::conflict) || committed.is(errc::fenced)) {
      const auto busy = fail(errc::unavailable, "the cluster map is being changed by too many others; try again");
      CO_OK(co_await contend.after(busy));
    } else {
      CO_OK(co_await retry.after(committed.error()));
    }
  }
}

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
  const std::function request_for = [&edit](const known_map& known) -> result<std::optional<replace_map>> {
    replace_map request{known.map};
    TRY_OK(edit(request.map));
    if (request.map == known.map) return std::nullopt;
    return request;
  };
  co_return co_await ask_keeper_to_commit(self, request_for);
}

task<> change_registry(service& self, registry_editor edit) {
  const std::function request_for = [&edit](const known_map& known) -> result<std::optional<edit_registry>> {
    edit_registry request;
    TRY(request.edit, edit(known));
    request.before = known.names.excerpt(request.edit);
    if (request.edit == request.before) return std::nullopt;
    return request;
  };
  co_return co_await ask_keeper_to_commit(self, request_for);
}

registry_editor point_to_head(const record_ref& head) {
  return [head](const known_map& known) {
    registry_page edit;
    const bucket_entry* bucket = known.find(bucket_id{head.lineage});
    if (bucket != nullptr && bucket->head.generation < head.generation) edit.buckets.emplace_back(*bucket).head = head;
    return edit;
  };
}

}  // namespace strew
