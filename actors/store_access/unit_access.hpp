#pragma once

#include "actors/framework/board.hpp"
#include "actors/framework/service.hpp"

namespace strew {

/// How long a unit on a live node may take. Callers do not wait for one that is merely slow while others will do.
constexpr duration unit_timeout = 30s;

/// Asks the unit that holds `drive`. Nobody waits on a drive known to be offline.
template <class Request>
task<reply_to<Request>> ask_drive(service& self, drive_id drive, Request request, duration timeout = unit_timeout) {
  address_of<role::unit> unit;
  if (const auto live = self.node().board().live(); const auto* found = live->find(drive)) {
    unit = found->unit;
  } else {
    co_return fail(errc::unavailable, fmt::format("drive {} is offline", to_string(drive)));
  }
  co_return co_await self.ask(unit, std::move(request), timeout);
}

}  // namespace strew
