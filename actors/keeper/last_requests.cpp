#include "actors/keeper/last_requests.hpp"

#include "actors/framework/board.hpp"

namespace strew {

task<> await_last_requests(service& self) {
  constexpr duration most_time = 3s;
  // Long enough for a writer that has just chosen its drives to code a segment and send it.
  constexpr duration quiet_time = 50ms;
  const auto& counts = self.node().board().counters();
  for (const instant deadline = self.now() + most_time; self.now() < deadline;) {
    const uint64_t answered = counts.peer_answers;
    CO_OK(co_await self.sleep(quiet_time));
    if (counts.peer_requests == answered) break;
  }
  co_return done{};
}

}  // namespace strew
