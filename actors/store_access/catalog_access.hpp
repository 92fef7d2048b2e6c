#pragma once

#include "actors/framework/board.hpp"
#include "actors/store_access/backoff.hpp"
#include "actors/store_access/room.hpp"
#include "messages/catalog.hpp"

namespace strew {

/// A catalog on a live node answers sooner unless it is loading a long journal from slow drives.
constexpr duration catalog_timeout = 20s;
/// For requests that may fold a large tree or compare two.
constexpr duration long_catalog_timeout = 30min;
/// For a request that a catalog must carry out at most once.
inline ticket new_ticket(service& self, std::string by = {}) {
  const auto known = self.node().board().map();
  return {self.random().next(), self.node().stamp(), known ? known->map.version : 0, std::move(by)};
}

inline result<address_of<role::catalog>> owning_catalog(const service& self, bucket_id bucket) {
  auto& board = self.node().board();
  const auto owner = board.live()->responsible_for(raw(bucket));
  if (owner) return address_of<role::catalog>{*owner, raw(bucket)};
  const auto why = board.obstacle();
  return fail(errc::unavailable, "the store cannot serve: " + (why.empty() ? "no node that is up runs catalogs" : why));
}

/// Asks the catalog that should own the bucket, following it to another node if its own fails.
template <class Request>
task<reply_to<Request>> ask_owner(service& self, bucket_id bucket, Request request,
                                  duration timeout = catalog_timeout) {
  room_waiter room(self);
  for (backoff retry(self);;) {
    const auto owner = owning_catalog(self, bucket);
    if (!owner) {
      CO_OK(co_await retry.after(owner.error()));
      continue;
    }
    auto reply = co_await self.ask(*owner, request, timeout);
    if (reply) co_return reply;
    if (reply.is(errc::no_room) && std::is_same_v<Request, commit_change>) {
      CO_OK(co_await room.wait_for(*owner));
      continue;
    }
    CO_OK(co_await retry.after(reply.error()));
  }
}

/// Asks this node's catalog, which verifies the head before it answers; or the owner, if that proves nothing.
template <class Request>
task<reply_to<Request>> ask_reader(service& self, bucket_id bucket, Request request,
                                   duration timeout = catalog_timeout) {
  bool reread = false;
  for (backoff retry(self);;) {
    auto reply = co_await self.ask(self.node().local<role::catalog>(raw(bucket)), request, timeout);
    if (const auto owner = owning_catalog(self, bucket); owner && reply.is(errc::uncertain)) {
      (void)co_await self.ask(*owner, settle_head(), timeout);
      reply = co_await self.ask(*owner, request, timeout);
    }
    if (reply) co_return reply;
    // The tree that it was reading may have been replaced and reclaimed under it.
    if ((reply.is(errc::unreadable) || reply.is(errc::lost)) && !std::exchange(reread, true)) continue;
    CO_OK(co_await retry.after(reply.error()));
  }
}

}  // namespace strew
